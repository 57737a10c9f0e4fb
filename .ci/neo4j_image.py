"""Write a container's file system with Neo4j in it, for machines that reach no image registry.

    python .ci/neo4j_image.py image.tar

Like the official image, it takes its password from NEO4J_AUTH and serves Bolt on port 7687.
"""

import io
import re
import subprocess
import sys
import tarfile
from pathlib import Path

from fastgraph.local_neo4j import config
from fastgraph.local_neo4j.jars import ensure_jars

START = f"""\
export NEO4J_HOME=/neo4j NEO4J_CONF=/neo4j/conf LD_LIBRARY_PATH=/java/lib
/java/bin/java @/neo4j/java.args {config.ADMIN_CLASS} dbms set-initial-password "${{NEO4J_AUTH#*/}}"
exec /java/bin/java -Xmx1g @/neo4j/java.args {config.SERVER_CLASS} \\
  --home-dir=/neo4j --config-dir=/neo4j/conf
"""


def system_libraries(programs: list[Path]) -> set[str]:
    listing = subprocess.run(["ldd", *programs], capture_output=True, text=True, check=False).stdout
    return set(re.findall(r"\s(/(?:usr/)?lib\S+) \(0x", listing))


def main() -> None:
    java, jars = config.java_path().parent.parent, ensure_jars()
    texts = {
        "neo4j/start": START,
        "neo4j/java.args": config.argument_file_text(
            [Path("/neo4j/lib", jar.name) for jar in jars]
        ),
        # Inside the container's own network; only what is published on loopback is reachable.
        "neo4j/conf/neo4j.conf": config.settings_text(7687, 7474, host="0.0.0.0"),
        "tmp/.keep": "",
    }
    with tarfile.open(sys.argv[1], "w", dereference=True) as archive:
        archive.add(java, "java")
        for path in ["/bin/sh", *system_libraries([Path("/bin/sh"), *java.rglob("*.so")])]:
            archive.add(path)
        for jar in jars:
            archive.add(jar, f"neo4j/lib/{jar.name}")
        for name, text in texts.items():
            item = tarfile.TarInfo(name)
            item.size = len(text.encode())
            archive.addfile(item, io.BytesIO(text.encode()))


if __name__ == "__main__":
    main()
