"""Ask and tell: a log, a policy, a stopping rule and a budget. Only this part changes."""
