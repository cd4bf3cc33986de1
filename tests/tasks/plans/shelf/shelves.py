"""Shelf workspaces for tests."""

HEADER = "sku,segment,brand,size,base_demand,unit_cost,margin"

MILKS = """\
M01,whole,Brisa,900 ml,5.6,0.91,0.36
M02,whole,Duero,900 ml,16.4,1.07,0.24
M03,lactose-free,Campo,1100 ml,6.8,1.13,0.46
M04,skimmed,Campo,900 ml,13.9,1.39,0.81
M05,skimmed,Alba,900 ml,11.1,0.84,0.32
M06,whole,Campo,900 ml,9.3,1.12,0.62
M07,skimmed,Alba,1100 ml,9.0,0.9,0.05
M08,skimmed,Campo,900 ml,3.9,0.77,0.18
M09,whole,Campo,900 ml,12.0,0.9,0.22
M10,lactose-free,Duero,900 ml,12.5,0.74,0.4
M11,whole,Campo,1100 ml,4.8,1.06,0.07
M12,lactose-free,Alba,900 ml,72.9,1.02,0.07
M13,whole,Campo,900 ml,8.6,1.27,0.4
M14,whole,Campo,900 ml,2.3,1.04,0.56
M15,lactose-free,Campo,1100 ml,1.8,0.91,0.15
M16,whole,Alba,900 ml,3.4,0.72,0.41
M17,whole,Brisa,1100 ml,1.0,0.94,0.24
M18,skimmed,Duero,1100 ml,10.6,0.78,0.21
M19,lactose-free,Alba,900 ml,2.8,1.01,0.24
M20,skimmed,Brisa,900 ml,10.5,0.8,0.2
M21,whole,Alba,1100 ml,2.1,0.94,0.15
M22,whole,Alba,1100 ml,9.0,1.33,0.77
M23,whole,Alba,900 ml,19.5,0.92,0.14
M24,skimmed,Duero,1100 ml,12.5,1.36,0.07
M25,lactose-free,Brisa,900 ml,1.5,0.86,0.47
M26,lactose-free,Duero,1100 ml,7.8,1.26,0.69
M27,skimmed,Campo,1100 ml,5.3,1.27,0.08
M28,skimmed,Alba,1100 ml,21.3,1.23,0.34
M29,whole,Brisa,1100 ml,10.8,1.31,0.53
M30,skimmed,Brisa,900 ml,40.6,1.08,0.06
"""


def shelf_site(site, *lines, settings="", top=""):
    (site.root / "surtido.toml").write_text(f"{top}\n[shelf]\n{settings}\n", encoding="utf-8")
    return site.write("shelf_products.csv", *lines)


def milks(site):
    return shelf_site(site, HEADER, *MILKS.splitlines())


def plan_shelf(site, *assignments, sensitivity=False, **options):
    quick = [] if sensitivity else ["shelf.sensitivity=false"]
    return site.plan(*quick, *assignments, plan="shelf", **options)
