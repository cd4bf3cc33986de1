"""The usual English and Spanish names of tables and columns.

Names are separated by commas, and case, accents, spaces and punctuation do not count. A `>` starts
a weaker rank, which is tried only if no header has a stronger one.
"""

TABLE_SYNONYMS = {
    "sales": "ventas, venta, daily sales, weekly sales, historico de ventas, historial de ventas",
    "stock": "stocks, inventory, on hand, existencias, existencia, inventario, inventarios",
    "products": "product master, product list, item master, item list, productos, articulos,"
    " maestro de articulos, maestro de productos, maestro articulos, maestro productos",
    "open_orders": "open order, open purchase orders, open pos, on order, pending orders,"
    " pedidos pendientes, pedidos abiertos, ordenes abiertas, ordenes pendientes",
    "stockouts": "stockout, out of stock, quiebres, roturas de stock, faltantes",
    "locations": "depots, warehouses, stores, depositos, almacenes, sucursales, tiendas",
    "purchases": "compras",
    "demand": "demanda",
    "rules": "reglas",
    "prices": "precios",
    "groups": "grupos",
    "blocks": "bloqueos",
}

COLUMN_SYNONYMS = {
    "sku": "sku code, sku id, item code, item id, item no, item number, product code, product id,"
    " product no, product number, article code, article no, article number, part no, part number,"
    " stock code, material number, codigo articulo, codigo de articulo, cod articulo, cod art,"
    " codigo producto, codigo de producto, codigo del producto, cod producto, cod prod,"
    " id producto, id articulo, codigo sku > code, codigo, cod"
    " > item, product, article, material, articulo, producto, referencia, ref"
    " > ean, upc, gtin, barcode, codigo de barras",
    "location": "location code, location id, store code, store id, store no, store number,"
    " store nbr, depot code, depot id, warehouse code, warehouse id, branch code, branch id,"
    " site code, site id, shop id, codigo deposito, codigo de deposito, cod deposito,"
    " codigo almacen, codigo de almacen, cod almacen, codigo tienda, cod tienda, id tienda,"
    " codigo sucursal, cod sucursal, id sucursal"
    " > store, depot, warehouse, branch, site, shop, outlet, plant, distribution centre,"
    " distribution center, deposito, almacen, tienda, sucursal, bodega, centro, local,"
    " centro de distribucion, punto de venta"
    " > store name, depot name, warehouse name, location name, branch name, loc, whs, whse, dc,"
    " ubicacion, planta, delegacion",
    "date": "fecha > day, dia, week start, week starting, week commencing, timestamp, datetime,"
    " fecha hora, fecha y hora > week, semana, period, periodo",
    "units": "qty, quantity, cases, pieces, pcs, unidades, uds, unid, cantidad, cant, bultos,"
    " cajas, piezas",
    "hectolitres": "hectoliters, hectolitros, hl, hls, volume hl, volumen hl, sales hl, ventas hl",
    "price": "unit price, selling price, sale price, sell price, precio, precio unitario,"
    " precio de venta, pvp",
    "name": "product name, item name, article name, nombre, nombre producto, nombre del producto"
    " > description, product description, item description, descripcion, denominacion"
    " > desc, detalle, product, item, article, producto, articulo",
    "category": "product category, categoria > family, familia, rubro",
    "supplier": "vendor, proveedor > supplier name, vendor name > supplier code, vendor code",
    "units_per_pallet": "units pallet, cases per pallet, qty per pallet, pallet qty,"
    " pallet quantity, pallet size, unidades por pallet, unidades por palet, unidades por pale,"
    " uds palet, bultos por pallet, bultos por palet, bultos x pallet, bultos pallet,"
    " cajas por pallet, cajas por palet",
    "truck_group": "truck, truck type, camion, grupo camion, grupo de camion, tipo de camion",
    "abc": "abc class, clase abc, clasificacion abc",
    "unit_cost": "cost per unit, cost price, purchase price, costo unitario, coste unitario,"
    " precio de compra, precio de costo, precio de coste,"
    " precio compra, precio costo, precio coste > cost, costo, coste",
    "lead_time_days": "lead time, lead days, plazo de entrega, plazo entrega, dias de entrega,"
    " tiempo de entrega, plazo de entrega dias, plazo dias",
    "min_order_units": "moq, min order, minimum order, min order qty, minimum order quantity,"
    " pedido minimo, compra minima",
    "hl_per_unit": "hectolitres per unit, hl por unidad, hl por bulto",
    "priority": "prioridad",
    "shelf_life_days": "shelf life, vida util, vida util dias, dias de vida util",
    "discontinued": "delisted, obsolete, descontinuado, discontinuado, descatalogado",
    "due_date": "due, eta, delivery date, arrival date, expected date, expected delivery,"
    " expected delivery date, expected arrival, fecha de entrega, fecha entrega, fecha de llegada,"
    " fecha llegada, fecha prevista > delivery, arrival, entrega, llegada, vencimiento",
    "order_id": "order no, order number, po, po no, po number, purchase order, numero de pedido,"
    " numero pedido, no pedido, n pedido, nro pedido, orden de compra, oc > order, pedido, orden",
    "order_date": "po date, date ordered, ordered on, fecha de pedido, fecha pedido,"
    " fecha del pedido, fecha de orden, fecha de emision",
    "capacity_pallets": "pallet capacity, capacidad pallets, capacidad palets",
    "closed": "cerrado, cerrada",
    "cover_days": "days of cover, dias de cobertura, dias cobertura",
    "service_level": "nivel de servicio",
    "pallets": "palets, pales, tarimas",
    "note": "notes, comment, comments, nota, notas, comentario, observaciones",
    "country": "pais",
    "group": "grupo",
    "kind": "type, tipo",
    "reference": "referencia",
    "season": "temporada",
    "segment": "segmento",
    "brand": "marca",
    "size": "tamano, talla",
    "margin": "margen",
    "member": "miembro, socio",
    "channel": "canal",
    "annual_demand": "yearly demand, demanda anual",
}

TABLE_COLUMN_SYNONYMS = {
    ("sales", "units"): "units sold, qty sold, quantity sold, sold qty, sold units, sales qty,"
    " sales quantity, sales units, unit sales, unidades vendidas, cantidad vendida,"
    " bultos vendidos > * > sold, sales, vendido, ventas, venta",
    ("sales", "date"): "sale date, sales date, date of sale, fecha de venta, fecha venta > fecha"
    " > invoice date, transaction date, posting date, fecha factura, fecha de factura > *",
    ("stock", "units"): "on hand, qty on hand, quantity on hand, units on hand, on hand qty,"
    " stock on hand, soh, stock, in stock, stock qty, stock units, current stock, inventory,"
    " existencias, existencia, inventario, stock actual, * > available, balance, disponible, saldo",
    ("stock", "date"): "stock date, snapshot date, export date, as of, as of date, fecha de stock,"
    " fecha stock, fecha de corte > *",
    ("open_orders", "units"): "open qty, open quantity, outstanding, outstanding qty, pending,"
    " pending qty, remaining, remaining qty, pendiente, cantidad pendiente, unidades pendientes,"
    " bultos pendientes > on order, * > ordered, qty ordered, order qty, ordered qty,"
    " quantity ordered, cantidad pedida",
    ("open_orders", "date"): "snapshot date, export date, as of, as of date, fecha de corte > *",
    ("purchases", "units"): "ordered, qty ordered, order qty, purchased, cantidad pedida > *",
    ("purchases", "date"): "order date, purchase date, fecha de pedido, fecha de compra > *",
    ("demand", "units"): "forecast, demand, demanda, pronostico, prevision > *",
}
"""What a column is called in one table only. `*` stands for its names in any table."""

LAST_RESORT_SYNONYMS: dict[str | tuple[str, str], str] = {
    "sku": "variant sku, seller sku, internal reference, itemcode, stock item, particulars,"
    " artikelnummer, artikelnr, art nr, materialnummer, artikelcode, code article, ref article,"
    " reference article, code produit, codice articolo, cod articolo, codigo do produto,"
    " codigo produto, kod towaru, indeks, varenummer, артикул"
    " > artikel, produkt, produit, articolo, prodotto, produto, codice",
    "units": "menge, anzahl, stuckzahl, quantite, qte, quantita, qta, quantidade, qtd, qtde,"
    " aantal, ilosc, antal, количество",
    ("sales", "units"): "qty ordered, quantity ordered, ordered qty, qty shipped, shipped qty,"
    " quantity shipped, qty invoiced, invoiced qty, quantity invoiced, absatz, verkaufsmenge,"
    " verkaufte menge, quantite vendue, qte vendue, quantita venduta, quantidade vendida",
    ("sales", "date"): "order date, created at, document date, datum, data, belegdatum,"
    " buchungsdatum, rechnungsdatum, verkaufsdatum, date de vente, date facture, date de facture,"
    " data vendita, data documento, data da venda, дата"
    " > week number, week no, year week, kw, woche, semaine, settimana"
    " > month, year month, mes, monat, mois, mese, maand",
    ("stock", "units"): "closing balance quantity, closing quantity, closing qty, closing stock,"
    " quantity in stock, qty in stock, stock quantity, stock level, on hand quantity,"
    " current quantity, bestand, lagerbestand, quantite en stock, giacenza,"
    " estoque, voorraad, остаток"
    " > available qty, qty available, available quantity, quantity available, closing balance",
    ("open_orders", "units"): "outstanding quantity, remaining quantity, qty outstanding,"
    " qty remaining, qty to receive, offene menge, restmenge, reste a livrer, reste a recevoir"
    " > order quantity, ordered quantity, bestellmenge, bestellt, quantite commandee,"
    " qte commandee, quantita ordinata, quantidade pedida, besteld",
    ("customer_orders", "units"): "outstanding qty, outstanding quantity, remaining qty,"
    " qty outstanding, qty to ship, cantidad pendiente, offene menge"
    " > qty ordered, quantity ordered, ordered qty, order qty, ordered, cantidad pedida",
    "due_date": "expected receipt date, promised date, receipt date, liefertermin, lieferdatum,"
    " date de livraison, date livraison, data consegna, data di consegna, data de entrega,"
    " leverdatum",
}
"""By column, or by table and column: names that count only where no other fits.

Only the columns that a file cannot do without have these, so a new one changes no file's reading.
"""

MEASURE_WORDS = (
    "total totals totales sum suma average avg promedio media price precio pvp cost costo coste"
    " value valor amount importe monto revenue margin margen tax iva vat discount descuento weight"
    " peso kg litres litros volume volumen min max minimo maximo minimum maximum reserved reservado"
    " committed comprometido allocated blocked bloqueado physical fisico transit transito safety"
    " seguridad days dias cover cobertura year ano month mes week semana id code codigo ean lot"
    " lote batch pack pallet pallets line linea row fila index unnamed opening closing inicial"
    " final net neto gross bruto returns devoluciones qty quantity units cantidad unidades bultos"
    " account cuenta type tipo movement movimiento document documento entry transfers received"
    " ordered available incoming alert reorder preis betrag wert konto prix montant prezzo importo"
)
"""A header with one of these words names a figure, and so is not taken for a depot's name."""

OTHER_REPORT_WORDS = (
    "adjustments ajustes movements movimientos lost perdidas forecast pronostico prevision budget"
    " presupuesto target objetivo pending pendientes transit transito valuation returns"
    " devoluciones discontinued descontinuados sold vendidos policy"
)
"""After a table's synonym, one of these makes another report of it: 'Inventory adjustments'."""
