"""Stands in for an editable install where the project's build backend cannot be had: its path, metadata and commands."""
import json
import os
import re
import sys
import sysconfig

project = json.loads(os.environ["RUNNER_PYTHON_PROJECT"])
packages = sysconfig.get_path("purelib")


def write(path, text, mode=0o644):
    os.makedirs(os.path.dirname(path), exist_ok=True)
    with open(path, "w", encoding="utf-8") as file:
        file.write(text)
    os.chmod(path, mode)


folders = [os.path.abspath(folder) for folder in ("src", ".") if os.path.isdir(folder)]
write(os.path.join(packages, "runner-project.pth"), "".join(folder + "\n" for folder in folders))

if project.get("name") and project.get("buildRequirements"):
    name, version = re.sub(r"[^\w]+", "_", project["name"]), re.sub(r"[^\w.+!]", "", project.get("version", "0"))
    metadata = os.path.join(packages, "%s-%s.dist-info" % (name, version))
    write(os.path.join(metadata, "METADATA"), "Metadata-Version: 2.1\nName: %s\nVersion: %s\n" % (name, version))
    # With a record of its files, pip and uv can replace it by a real install.
    write(os.path.join(metadata, "RECORD"), "runner-project.pth,,\n%s/METADATA,,\n" % os.path.basename(metadata))

for script in project["scripts"]:
    found = re.fullmatch(r"(\w[\w.-]*)=\s*([\w.]+)\s*:\s*([\w.]+)\s*(\[.*\])?", script)
    if found:
        command, module, function, _ = found.groups()
        source = "import importlib, sys\nsys.exit(importlib.import_module(%r).%s())\n" % (module, function)
        write(os.path.join(sysconfig.get_path("scripts"), command), "#!%s\n%s" % (sys.executable, source), 0o755)
