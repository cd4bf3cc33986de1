"""Install Tryton in an environment of its own, and give it an empty database.

Tryton is under the GPL, so it runs as another process and nothing here imports it.
"""

import os
import subprocess
import sys

from tests.servers import PASSWORD, execute, program

MODULES = ["sale", "purchase", "stock"]


def set_up(folder, server):
    """Make the database `tryton`. A second call with the same folder takes only seconds."""
    python, dump = folder / "tryton/bin/python", folder / "empty.dump"
    if not python.exists():
        packages = ["trytond", *(f"trytond-{name}" for name in MODULES)]
        wanted = [*(f"{name}==8.2.*" for name in packages), "psycopg[binary,pool]"]
        subprocess.run([sys.executable, "-m", "venv", folder / "tryton"], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", *wanted], check=True)
    execute(f"{server}/postgres", "create database tryton")
    server = server.replace("+psycopg", "")
    (folder / "trytond.conf").write_text(f"[database]\nuri = {server}/\n", encoding="utf-8")
    if dump.exists():
        restore = [program("pg_restore", "postgresql"), "-d", f"{server}/tryton", dump]
        subprocess.run(restore, check=True)
        return python
    (folder / "password").write_text(PASSWORD, encoding="utf-8")
    admin = [python.with_name("trytond-admin"), "-c", folder / "trytond.conf", "-d", "tryton"]
    admin += ["-u", *MODULES, "--activate-dependencies", "--email", "admin@example.com"]
    subprocess.run(admin, check=True, env=os.environ | {"TRYTONPASSFILE": str(folder / "password")})
    save = [program("pg_dump", "postgresql"), "-Fc", "-f", dump, f"{server}/tryton"]
    subprocess.run(save, check=True)
    return python
