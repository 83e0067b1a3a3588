"""Lists the usual names of tables and columns in SAP, Odoo and ERPNext, and their English, French and German labels.

Names are separated by commas, and compared without case, accents, spaces and punctuation. A name that starts with ?
is too general to be sure of.
"""

from functools import cache

from phosplan.models.core.tables import Table
from phosplan.tasks.problems import normalise_name

_MATERIAL = """matnr, material, material number, material code, product, product code, item, item code, sku,
    default_code, internal reference, article, code article, produit, référence interne, artikel, artikelnummer,
    materialnummer, produkt, interne referenz, ?référence, ?désignation, ?item name"""
_WORK_CENTRE = """arbpl, work center, work centre, workcenter_id, workstation, resource, machine, poste de travail,
    poste de charge, ressource, arbeitsplatz, maschine, ?equnr, ?equipment, ?équipement"""
_MACHINE_NAME = "name, id, code, nom, workstation name"
_MACHINE_LIST = "crhd, workcenter, work center, workstation, postes de travail, arbeitsplatz, arbeitsplätze"
_START = """start, start date, begin, date_start, date_from, from_time, start time, from date, valid from, datuv, ausvn,
    début, date de début, date début, heure de début, beginn, startdatum, anfang, gültig ab, ?from, ?de, ?du, ?von"""
_END = """end, end date, finish, date_end, date_to, to_time, end time, to date, valid to, datub, ausbs, fin,
    date de fin, date fin, heure de fin, ende, enddatum, gültig bis, ?to, ?à, ?au, ?bis"""
_DUE = """gltrp, edatu, eindt, lfdat, basic finish date, basic fin. date, due, due date, deadline, date_deadline,
    delivery date, commitment_date, expected_delivery_date, requested delivery date, échéance, date d'échéance,
    date limite, date de livraison, date de fin au plus tard, fin au plus tard, termin, eckendtermin, eckende,
    endtermin, liefertermin, lieferdatum, fälligkeit, frist, ?planned_end_date, ?date_finished, ?end date,
    ?date de fin, ?date"""
_DATE = """budat, posting date, date, datetime, timestamp, date comptable, datum, buchungsdatum, zeitpunkt, bdter,
    scheduled date, date prévue, schedule_date, ?bldat"""
_PLANT = "werks, plant, site, usine, division, werk, standort"
_PLANT_OR_ITS_LIKE = f"{_PLANT}, ?warehouse, ?company, ?mine"
_BERTH = "berth, quay, jetty, wharf, quai, poste à quai, liegeplatz, kai, ?vstel, ?shipping point"
_COST = "cost, costs, coût, kosten, ?price, ?prix, ?preis, ?amount, ?montant"
_FROM = "from product, from item, from material, predecessor, produit précédent, vorgänger, from, de, von"
_TO = "to product, to item, to material, successor, produit suivant, nachfolger, to, vers, à, nach"
_COMPONENT = "idnrk, component, raw material, composant, matière, matière première, komponente, rohstoff"

# By declared column. An entry like "inventory.quantity" adds names for one table alone.
_COLUMNS = {
    "order_id": """aufnr, vbeln, plnum, order, order number, order no, process order, production order, sales order,
        sales document, manufacturing order, work order, ordre, n° ordre, numéro d'ordre, ordre de fabrication, of,
        commande, n° commande, numéro de commande, auftrag, auftragsnummer, fertigungsauftrag, prozessauftrag,
        verkaufsbeleg, ?number""",
    "orders.order_id": "name, id, reference, référence, referenz, order reference, référence commande",
    "product_id": f"{_MATERIAL}, plnbez, production_item, item to manufacture, finished product, produit fini, ?grade",
    "item_id": f"{_MATERIAL}, product_id",
    "material_id": f"{_COMPONENT}, ?material, ?item code",
    "ore_id": f"ore, minerai, erz, layer, couche, {_MATERIAL}",
    "quantity": "menge, qty, quantité, qté, tonnes, tonnage, product_qty, product_uom_qty, ?weight, ?poids, ?gewicht",
    "orders.quantity": """gamng, psmng, kwmeng, gsmng, order quantity, target quantity, total order quantity,
        open quantity, qty to manufacture, quantity to produce, quantité à produire, quantité commandée,
        remaining quantity, pending qty, quantité restante, reste à livrer, reste à produire, restmenge,
        quantité d'ordre, auftragsmenge, gesamtmenge, sollmenge, offene menge, zu produzierende menge""",
    "inventory.quantity": """labst, clabs, unrestricted, stock, on hand, quantity on hand, qty_available, actual_qty,
        balance qty, bal_qty, quantité en stock, utilisation libre, bestand, lagerbestand, frei verwendbar""",
    "movements.quantity": "erfmg, bdmng, qty in unit of entry, actual_qty, qty change",
    "confirmations.quantity": "lmnga, gmnga, yield, confirmed quantity, qty_produced, produced_qty, gutmenge",
    "latest_end": _DUE,
    "due": _DUE,
    "earliest_end": "earliest finish, earliest delivery, not before, fin au plus tôt, frühestes ende",
    "earliest_start": """début au plus tôt, frühester start, release date, ?gstrp, ?basic start date, ?eckstarttermin,
        ?planned_start_date, ?date_start""",
    "status": "sttxt, state, system status, statut, état, statut système, systemstatus, zustand",
    "priority": "priorité, priorität, prio, ?aprio, ?lprio",
    "kind": "demand type, type de demande, bedarfsart, ?type, ?typ, ?art",
    "line_id": f"line, production line, ligne, linie, {_WORK_CENTRE}",
    "list of line_id.line_id": _MACHINE_NAME,
    "line_type": """verwe, work center category, workstation_type, type de ligne, linientyp, arbeitsplatzart, type, typ,
        ?category, ?catégorie, ?arbpl, ?work center, ?workstation, ?arbeitsplatz, ?poste de travail""",
    "mixer_id": f"mixer, blender, mélangeur, mischer, {_WORK_CENTRE}",
    "list of mixer_id.mixer_id": _MACHINE_NAME,
    "facility_id": f"facility, installation, anlage, {_WORK_CENTRE}",
    "list of facility_id.facility_id": _MACHINE_NAME,
    "resource_id": _WORK_CENTRE,
    "truck_id": """truck, vehicle, vehicle_no, license plate, tknum, shipment, camion, véhicule, immatriculation, lkw,
        fahrzeug, kennzeichen, transport, ?vbeln, ?delivery, ?livraison, ?lieferung""",
    "arrival": "arrival time, eta, dpreg, arrivée, heure d'arrivée, date d'arrivée, ankunft, ?scheduled date, ?date",
    "plant_id": _PLANT,
    "list of facility_id.plant_id": _PLANT_OR_ITS_LIKE,
    "site_id": _PLANT_OR_ITS_LIKE,
    "from_plant": "reswk, supplying plant, issuing plant, usine de départ, division cédante, lieferwerk, from, de, von",
    "to_plant": "umwrk, receiving plant, usine d'arrivée, division réceptrice, empfangendes werk, to, vers, à, nach",
    "transfers.hours": "transit time, transport time, temps de transport, transportzeit, transitzeit",
    "mode_id": "operating mode, mode de marche, fahrweise, ?verid, ?production version, ?fertigungsversion",
    "berth_id": _BERTH,
    "berths.berth_id": _MACHINE_NAME,
    "berths.tonnes_per_hour": "loading rate, load rate, cadence de chargement, ladeleistung",
    "ship_id": "ship, vessel, vessel name, imo, navire, bateau, schiff, schiffsname, ?voyage",
    "laytime_hours": "laytime, allowed laytime, temps de planche, staries, liegezeit",
    "demurrage_per_hour": "demurrage, demurrage rate, surestaries, liegegeld",
    "cargoes.quantity": "cargo quantity, quantity to load, quantité à charger, lademenge",
    "separation_tonnes": "separation, séparation, trennverlust",
    "early_cost_per_hour": "?holding cost, ?coût de stockage, ?lagerkosten",
    "routing_id": "plnnr, routing, route, gamme, arbeitsplan, plangruppe, ?verid, ?production version",
    "process_id": "stlnr, process, recipe, bom, bom_id, bom_no, procédé, recette, nomenclature, rezept, stückliste",
    "recipes.product_id": _COMPONENT,
    "component_id": "verwmerkm, component, characteristic, parameter, element, composant, komponente, merkmal",
    "family_id": """matkl, family, material group, product category, categ_id, item_group, famille,
        catégorie de produit, groupe de marchandises, familie, warengruppe""",
    "start": _START,
    "end": _END,
    "shifts.start": "begzt, hour_from, work from",
    "shifts.end": "endzt, hour_to, work to",
    "weekday": "day, day of week, jour, jour de la semaine, wochentag, tag",
    "time": _DATE,
    "date": _DATE,
    "tonnes_per_hour": "rate, throughput, production rate, cadence, débit, leistung, durchsatz, ?capacity, ?capacité",
    "quantity_per_minute": "rate, throughput, cadence, débit, leistung, durchsatz",
    "cost_per_hour": f"costs_hour, hour_rate, hourly cost, coût horaire, coût par heure, stundensatz, {_COST}",
    "cost_per_tonne": f"coût par tonne, kosten je tonne, {_COST}",
    "cost": _COST,
    "hours": "duration, setup time, heures, durée, stunden, dauer, rüstzeit",
    "minutes": "duration, durée, minuten, dauer",
    "from_product": _FROM,
    "to_product": _TO,
    "capacity": "mabst, maximum stock, product_max_qty, capacité, stock maximum, kapazität, höchstbestand",
    "per_tonne": "consumption, par tonne, consommation, verbrauch, ?menge, ?quantity, ?qty, ?quantité, ?product_qty",
    "fraction": "share, part, proportion, anteil, ?menge, ?quantity, ?qty, ?quantité, ?product_qty",
    "direction": "sens, richtung",
    "step": "vornr, operation, sequence, étape, opération, vorgang, schritt",
    "position": "rang, platz, ?sequence",
    "batch_size": "bmsch, lot size, base quantity, taille de lot, losgröße, basismenge",
    "setup_hours": "setup, setup time, temps de préparation, rüstzeit, ?time_start",
    "cleanup_hours": "cleanup, cleanup time, temps de nettoyage, reinigungszeit, ?time_stop",
    "value": "valeur, wert",
    "assays.value": "mittelwert, result, reading, grade, teneur, résultat, gehalt, messwert",
    "settings.name": "setting, parameter, paramètre, nom, einstellung",
    "min": "toleranzun, minimum, lower limit, min_value, limite inférieure, untergrenze",
    "max": "toleranzob, maximum, upper limit, max_value, limite supérieure, obergrenze",
    "target": "sollwert, target value, cible, ziel",
    "unit": "unité, einheit, uom",
    "mass_yield": "yield, rendement, ausbeute",
    "factor": "facteur, faktor",
    "primary_stock": "stock primaire, primärbestand",
    "secondary_stock": "stock secondaire, sekundärbestand",
}
# Columns that are not declared, but say how to read one that is.
_COLUMNS |= {
    "(unit)": """meins, gmein, vrkme, erfme, amein, unit, uom, unit of measure, base unit of measure, base unit, bun,
        product_uom, product_uom_id, stock_uom, unité, unité de mesure, udm, um, uq, me, bme, einheit, mengeneinheit,
        basismengeneinheit, maßeinheit""",
    "(sign)": "shkzg, d/c, debit/credit, debit/credit ind., débit/crédit, s/h, soll/haben, soll/haben-kennzeichen",
}

# By declared table: words that the name of its file or sheet may hold.
_TABLES = {
    "settings": "paramètres, einstellungen",
    "orders": """order, afko, afpo, aufk, vbap, coois, va05, mrp.production, demand, truck, carnet, commande, ordre,
        camion, auftrag, aufträge, auftraege""",
    "inventory": "stock, mard, mchb, mb52, mmbe, quant, bin, inventaire, bestand, bestände, lagerbestand",
    "movements": "movement, mseg, matdoc, mb51, stock.move, stock ledger, mouvement, bewegung, warenbewegung",
    "confirmations": "confirmation, afru, rückmeldung",
    "maintenance": "downtime, outage, iw38, iw39, stop, arrêt, wartung, instandhaltung, stillstand",
    "list of line_id": f"ligne, linie, {_MACHINE_LIST}",
    "list of facility_id": f"installation, anlage, {_MACHINE_LIST}",
    "list of mixer_id": f"mélangeur, mischer, {_MACHINE_LIST}",
    "routings": "routing, plko, plpo, rate, gamme, cadence, arbeitsplan, arbeitspläne",
    "rates": "rate, cadence, débit, leistung",
    "changeovers": "changeover, setup matrix, changement, rüstmatrix, rüstzeit, umrüstung",
    "cleanings": "cleaning, nettoyage, reinigung",
    "consumption": "stpo, bom, consommation, nomenclature, stückliste, verbrauch",
    "recipes": "recipe, stpo, bom, recette, nomenclature, stückliste, rezept",
    "products": "mara, product.template, item, article, produit, materialstamm",
    "shifts": "shift, calendar, horaire, équipe, schicht",
    "berths": "berth, quay, jetty, quai, liegeplatz, liegeplätze",
    "ships": "ship, vessel, lineup, navire, escale, schiff, schiffe",
    "cargoes": "cargo, cargaison, ladung",
    "transfers": "transfer, transfert, umlagerung, transportbeziehung",
    "ores": "minerai, erze",
    "assays": "assay, analysis, analyse, teneur",
    "charters": "specification, charte, spezifikation",
    "components": "composant, komponente",
    "extraction": "förderung",
}

# The codes of ERPs for each declared choice.
_CODES = {
    "open": "crtd, rel, frei, eröf, confirmed, released, not started, submitted, confirmé, freigegeben, bestätigt",
    "started": "pcnf, trüc, progress, in progress, in process, en cours, in bearbeitung",
    "closed": "teco, clsd, tabg, abgs, done, completed, terminé, fait, erledigt, abgeschlossen",
    "cancelled": "dlfl, lövm, cancel, canceled, annulé, storniert, abgebrochen",
    "order": "commande, auftrag",
    "forecast": "prévision, prognose",
    "input": "entrée, eingang, einsatz",
    "output": "sortie, ausgang",
    "percent": "pourcent, prozent",
}


def entry_of(table: Table) -> str:
    """Return the name under which a declared table is listed here. A list of machines goes by its key."""
    by_key = f"list of {', '.join(table.required_key)}"
    return by_key if by_key in _TABLES else table.name


@cache
def column_names(table: str, column: str) -> dict[str, bool]:
    """Return the normalised names that a declared column usually has, each with whether one can be sure of it."""
    return _split(_COLUMNS.get(column, "")) | _split(_COLUMNS.get(f"{table}.{column}", ""))


@cache
def all_column_names() -> frozenset[str]:
    """Return every normalised name of a column that is listed here."""
    return frozenset(name for names in _COLUMNS.values() for name in _split(names))


def table_words(table: Table) -> list[str]:
    """Return the normalised words that the name of a declared table's file usually holds."""
    return [normalise_name(table.name), *_split(_TABLES.get(entry_of(table), ""))]


def choice_codes(choice: str) -> list[str]:
    """Return the normalised codes that stand for a declared choice."""
    return [*_split(_CODES.get(choice, ""))]


def _split(names: str) -> dict[str, bool]:
    return {normalise_name(name): "?" not in name for name in names.split(",") if name}
