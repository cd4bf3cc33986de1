from deployments.own_packages import load_own_packages

load_own_packages()
