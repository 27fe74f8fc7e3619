"""A kind of action of your own: listen on a pipe, which is cheap and sometimes misleads.

What is heard only steers. A leak is still named by the balance of its pipe's two ends, so a false
alarm costs two readings and never a wrong verdict. Use it in a scenario, with or without [crew]:

    [leak]
    kind = "pipe"

    [search]
    strategy = "action.py:ListenFirst"
"""

import numpy as np

import lgp


class Listen(lgp.Action):
    kind = "listening"

    def cost(self, layout):
        return 0.1  # of a reading

    def simulate(self, scene):
        """What the simulated crew answers: whether it hears a leak. Only this sees the truth."""
        leaks_here = any(leak.kind == "pipe" and leak.id == scene.link for leak in scene.leaks)
        return scene.uniform("heard") < (0.9 if leaks_here else 0.02)


class ListenFirst(lgp.Policy):
    needs_model = False

    def choose(self, now):
        """Read both ends of a pipe that was just heard. Otherwise listen on the likeliest."""
        done = [each for each in now.log.observations() if each.was_paid]
        listened = [each.action.point for each in done if isinstance(each.action, Listen)]
        layout, chances = now.layout, now.ruling.chances
        # The control volumes that can leak, by the metering point at their start.
        pipes = {layout.around([pipe])[0]: pipe for pipe in np.flatnonzero(layout.prior)}
        if done and isinstance(done[-1].action, Listen) and done[-1].reading.flow:
            steps = layout.around([pipes[listened[-1]]]).tolist()
        else:
            point = max(pipes, key=lambda at: chances[pipes[at]] * 0.1 ** listened.count(at))
            steps = [Listen(point)]
        return steps if now.affords(steps) else lgp.GiveUp("budget")
