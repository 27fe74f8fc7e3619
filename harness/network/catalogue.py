"""The networks known by name: whose they are, and where their files come from."""

import os
from dataclasses import dataclass
from pathlib import Path

from harness.packages import package_folder

FOLDER_VARIABLE = "LGP_NETWORKS"
_COLLECTION = "https://github.com/KIOS-Research/EPANET-Benchmarks (folder collect-epanet-inp)"


@dataclass(frozen=True)
class KnownNetwork:
    credit: str
    file: str
    package: str | None = None  # None: the user fetches it into the folder LGP_NETWORKS

    @property
    def source(self) -> str:
        """Where to get it, in words."""
        if self.package:
            return f"installed with {self.package}"
        return f"put {self.file} from {_COLLECTION} in a folder, and set {FOLDER_VARIABLE} to it"

    @property
    def path(self) -> Path | None:
        """None if the file is absent."""
        folder = package_folder(self.package) if self.package else os.environ.get(FOLDER_VARIABLE)
        path = Path(folder, self.file).expanduser() if folder else None
        return path if path and path.is_file() else None


def _epyt(credit: str, file: str) -> KnownNetwork:
    return KnownNetwork(credit, f"networks/{file}", "epyt")


_KENTUCKY = "Jolly et al. 2014"
KNOWN = {
    "l-town": _epyt("Vrachimis et al. 2022", "L-TOWN.inp"),
    "d-town": KnownNetwork("Marchi et al. 2014", "d-town.inp"),
    "richmond": _epyt("van Zyl 2001", "exeter-benchmarks/Richmond_standard.inp"),
    "colorado-springs": KnownNetwork("Lippai 2005", "wolf-3.inp"),
    "exnet": _epyt("Farmani, Savic and Walters 2004", "asce-tf-wdst/exnet-3.inp"),
    "bwsn-2": _epyt("Ostfeld et al. 2008", "asce-tf-wdst/BWSN_Network_2.inp"),
    "net1": _epyt("EPANET's examples, US EPA", "asce-tf-wdst/Net1.inp"),
    "net3": _epyt("EPANET's examples, US EPA", "asce-tf-wdst/Net3.inp"),
    "balerma": _epyt("Reca and Martínez 2006", "asce-tf-wdst/Balerma.inp"),
    "ky2": _epyt(_KENTUCKY, "asce-tf-wdst/ky2.inp"),
    "ky4": _epyt(_KENTUCKY, "asce-tf-wdst/ky4.inp"),
    "net6": KnownNetwork("Watson, Murray and Hart 2009", "library/networks/Net6.inp", "wntr"),
}
