"""Record the pins from release 0.1.0: `PYTHONPATH=CHECKOUT python -P tests/release`.

CHECKOUT holds commit 4cf3ebc, installed with its entry points. Record again only to add a pin.
"""

import hashlib
import json
import os
import sys
import tempfile
from importlib import import_module, metadata
from pathlib import Path

import numpy as np

import vform_env

HERE = Path(__file__).resolve().parent

if vform_env.__version__ != "0.1.0" or Path(vform_env.__file__).is_relative_to(HERE.parents[1]):
    sys.exit(f"pins must come from a checkout of release 0.1.0, not from {vform_env.__file__}")

sys.path.append(str(HERE))
episodes, interface, stored = map(import_module, ("episodes", "interface", "stored"))
os.chdir(tempfile.mkdtemp())
pins = {
    "signatures": interface.signatures(),
    "attributes": interface.attributes(),
    "defaults": interface.defaults(),
    "settings": interface.settings(),
    "commands": interface.commands(),
    "entry_points": {
        group: sorted(metadata.entry_points(group=group).names)
        for group in ("vform.policies", "vform.policy_files")
    },
    "printed": {line: stored.printed_keys(line) for line in stored.PRINTING},
    "contents": {name: stored.contents(name) for name in stored.READERS},
    "digests": {
        name: hashlib.sha256((stored.DATA / name).read_bytes()).hexdigest()
        for name in stored.READERS
    },
}
for kind, entries in pins.items():
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(pin)}" for name, pin in entries.items())
    (HERE / "pins" / f"{kind}.json").write_text(f"{{\n{lines}\n}}\n")
arrays = {
    f"{case}|{name}": values
    for case in episodes.CASES
    for name, values in episodes.flown(case).items()
}
np.savez_compressed(HERE / "pins" / "episodes.npz", **arrays)
