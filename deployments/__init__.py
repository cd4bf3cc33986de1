"""How Surtido is started: the command line, serving, and the functions of `import surtido`."""

from deployments.own_packages import load_own_packages

load_own_packages()
