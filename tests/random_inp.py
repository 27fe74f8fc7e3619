"""Hypothesis strategies for small INP files that hold everything which bears on hydraulics."""

from hypothesis import strategies as st

# For each unit: its flows in 1 L/s, its lengths in 1 m, its bores in 1 mm, its pressures in 1 m.
UNITS = {"LPS": (1, 1, 1, 1), "CMH": (3.6, 1, 1, 1), "GPM": (15.85, 3.28, 1 / 25.4, 1.42)}
ROUGHNESS = {"H-W": (90, 140), "D-W": (0.05, 2), "C-M": (0.01, 0.015)}
VALVES = ("PRV", "PSV", "PBV", "FCV", "TCV", "GPV", "PCV")
PUMPS = ("HEAD one", "HEAD three", "HEAD many", "POWER 2", "POWER 9")


class _Writer:
    def __init__(self, random):
        self.random, self.rows = random, []
        self.unit, self.formula = random.choice(list(UNITS)), random.choice(list(ROUGHNESS))
        self.flow, self.length, self.bore, self.pressure = UNITS[self.unit]
        self.junctions = [f"J{n}" for n in range(random.randint(3, 7))]
        self.tanks = [f"T{n}" for n in range(random.randint(0, 2))]
        self.links = {}  # those that a control may move, with their kinds

    def add(self, section, *words):
        self.rows += [f"[{section}]", " ".join(map(str, words))]

    def number(self, low, high, unit=1):
        return round(self.random.uniform(low, high) * unit, 4)

    def sometimes(self, share, words):
        return words if self.random.random() < share else ""

    def setting(self, kind):
        ranges = {
            **dict.fromkeys(("PRV", "PSV"), (10, 60, self.pressure)),
            "PBV": (1, 8, self.pressure),
            "FCV": (0.5, 8, self.flow),
            "TCV": (1, 200),
            "PCV": (5, 100),
            "PUMP": (0.7, 1.2),
        }
        return 0 if self.random.random() < 0.15 else self.number(*ranges[kind])

    def action(self, kind):
        if kind in ("PIPE", "GPV") or self.random.random() < 0.5:
            return self.random.choice(["OPEN", "CLOSED"])
        return self.setting(kind)

    def options(self):
        choice = self.random.choice
        self.add("OPTIONS", "UNITS", self.unit, "\nHEADLOSS", self.formula)
        self.add("OPTIONS", "DEMAND MULTIPLIER", choice([1, 1, 1.4]))
        if self.random.random() < 0.2:
            self.add("OPTIONS", "DEMAND MODEL PDA\nREQUIRED PRESSURE", self.number(20, 50))
        self.add("TIMES", "DURATION 24\nHYDRAULIC TIMESTEP", choice(["1:00", "0:30", "0:25"]))
        self.add("TIMES", "PATTERN TIMESTEP", choice([1, 2]), "\nPATTERN START", choice([0, 0, 2]))
        self.add("TIMES", "START CLOCKTIME", choice([0, 0, 7]))
        self.add("PATTERNS", "day", *(self.number(0.2, 1.8) for _ in range(7)))
        self.add("PATTERNS", "tide", *(self.number(0.9, 1.1) for _ in range(3)))
        self.add("PATTERNS", "speed", *(choice([0, 0.8, 1, 1.1]) for _ in range(5)))
        curves = {
            "one": [(15, 50)],
            "three": [(0, 70), (12, 55), (30, 15)],
            "many": [(2, 68), (8, 60), (16, 45), (30, 8)],
            "loss": [(0, 0), (5, 2), (40, 30)],
        }
        for name, points in curves.items():
            for flow, head in points:
                self.add("CURVES", name, flow * self.flow, head * self.length)
        for level, volume in ((0, 0), (3, 90), (9, 500)):
            self.add("CURVES", "cone", level * self.length, volume * self.length**3)

    def nodes(self):
        for name in self.junctions:
            demand = self.number(-0.3, 3, self.flow) * (self.random.random() < 0.8)
            self.add(
                "JUNCTIONS",
                name,
                self.number(0, 20, self.length),
                demand,
                self.sometimes(0.7, "day"),
            )
        self.add("RESERVOIRS", "R", self.number(45, 70, self.length), self.sometimes(0.3, "tide"))
        self.add("RESERVOIRS", "W", self.number(0, 25, self.length))
        for name in self.tanks:
            low, high = self.number(0, 1, self.length), self.number(4, 7, self.length)
            level = self.random.choice([low, high, self.number(1, 4, self.length)])
            floor, width = self.number(40, 62, self.length), self.number(4, 14, self.length)
            rest = self.random.choice(["", "", "", "cone", "* YES"])
            self.add("TANKS", name, floor, level, low, high, width, 0, rest)

    def pipe(self, start, end, status=""):
        name = f"P{len(self.rows)}"
        size = self.number(100, 900, self.length), self.number(80, 250, self.bore)
        loss = self.random.choice([0, 0, 3])
        self.add(
            "PIPES", name, start, end, *size, self.number(*ROUGHNESS[self.formula]), loss, status
        )
        if status != "CV":
            self.links[name] = "PIPE"
        return name

    def network(self):
        random, junctions = self.random, self.junctions
        pipes = [self.pipe("R", junctions[0])]
        pipes += [self.pipe(random.choice(junctions[:n]), j) for n, j in enumerate(junctions) if n]
        for _ in range(random.randint(1, 3)):
            self.pipe(*random.sample(junctions, 2), random.choice(["", "", "CV", "CLOSED"]))
        for tank in self.tanks:
            self.pipe(*random.sample([tank, random.choice(junctions)], 2))
        for number in range(random.randint(1, 2)):
            speed = random.choice(["", "", "SPEED 0", "SPEED 0.9", "PATTERN speed"])
            end = random.choice([*junctions, *self.tanks])
            self.add("PUMPS", f"U{number}", "W", end, random.choice(PUMPS), speed)
            self.links[f"U{number}"] = "PUMP"
        free = random.sample(junctions, len(junctions))  # EPANET lets few valves share a node
        for number in range(random.randint(0, len(free) // 2)):
            kind, ends = random.choice(VALVES), free[2 * number : 2 * number + 2]
            setting = "loss" if kind == "GPV" else self.setting(kind)
            self.add("VALVES", f"V{number}", *ends, 100 * self.bore, kind, setting, 2)
            self.links[f"V{number}"] = kind
        if random.random() < 0.3:
            self.add("EMITTERS", random.choice(junctions), self.number(0.01, 0.3, self.flow))
        if random.random() < 0.15:
            self.add("LEAKAGE", random.choice(pipes), 2, 0.02)
        if random.random() < 0.3:
            self.add("DEMANDS", junctions[-1], self.flow, "day\n", junctions[-1], self.flow / 2)

    def operation(self):
        random = self.random

        def pressure():
            return self.number(20, 60, self.pressure)

        movable = [
            link for link, kind in self.links.items() for _ in range(1 + 3 * (kind != "PIPE"))
        ]
        for link in random.sample(movable, random.randint(0, 1)):
            self.add("STATUS", link, self.action(self.links[link]))
        for link in random.choices(movable, k=random.randint(0, 4)):
            side = random.choice(["ABOVE", "BELOW"])
            triggers = [
                f"AT TIME {self.number(0, 20)}",
                f"AT CLOCKTIME {random.randint(1, 11)} {random.choice(['AM', 'PM'])}",
                f"IF NODE {random.choice(self.junctions)} {side} {pressure()}",
                *(f"IF NODE {tank} {side} {self.number(1, 4, self.length)}" for tank in self.tanks),
            ]
            action, off = self.action(self.links[link]), self.sometimes(0.1, "DISABLED")
            self.add("CONTROLS", "LINK", link, action, random.choice(triggers), off)
        for number, link in enumerate(random.choices(movable, k=random.randint(0, 2))):
            premises = [
                f"SYSTEM TIME >= {random.randint(1, 20)}",
                f"SYSTEM CLOCKTIME < {random.randint(1, 11)} PM",
                f"NODE {random.choice(self.junctions)} PRESSURE < {pressure()}",
                *(f"TANK {tank} LEVEL > {self.number(1, 4, self.length)}" for tank in self.tanks),
            ]
            then, otherwise = (
                f"LINK {link} {'STATUS' if isinstance(action, str) else 'SETTING'} IS {action}"
                for action in (self.action(self.links[link]) for _ in range(2))
            )
            rest = self.sometimes(0.4, f"\nELSE {otherwise}")
            self.add("RULES", f"RULE r{number}\nIF {random.choice(premises)}\nTHEN {then}{rest}")


def random_inp(random):
    writer = _Writer(random)
    for part in (writer.options, writer.nodes, writer.network, writer.operation):
        part()
    headers = writer.rows[::2]
    rows = zip([None, *headers], headers, writer.rows[1::2], strict=False)
    lines = [line if header == last else f"{header}\n{line}" for last, header, line in rows]
    return "\n".join([*lines, "[END]", ""])


# Uniform draws keep the numbers ordinary; Hypothesis's own favour the bounds, and repeat files.
inp_files = st.randoms(use_true_random=True).map(random_inp)
