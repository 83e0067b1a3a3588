"""Translates the styles of an OpenDocument spreadsheet into those of a `Sheet`."""

from xml.etree.ElementTree import Element

from phosplan.tasks.reading.spreadsheets.archives import local_attributes, local_name
from phosplan.tasks.reading.spreadsheets.sheets import Style

_MAX_DIGITS = 99


class OdsStyles:
    """The styles of one file. `styles` lists those that `index` has been asked for."""

    def __init__(self) -> None:
        self.styles: list[Style] = []
        self._indexes: dict[tuple[str, str], int] = {}
        self._properties: dict[str, dict[str, str]] = {}
        self._number_styles: dict[str, Element] = {}

    def add(self, definitions: Element) -> None:
        """Take in the styles that an element, such as office:automatic-styles, defines."""
        for each in definitions:
            attributes = local_attributes(each)
            if local_name(each).endswith("-style"):
                self._number_styles[attributes.get("name", "")] = each
            elif attributes.get("family") in ("table-cell", "table"):
                inner = {name: value for child in each for name, value in local_attributes(child).items()}
                self._properties[attributes.get("name", "")] = inner | attributes

    def is_hidden(self, name: str) -> bool:
        """Return whether a sheet with this style is hidden."""
        return self._properties.get(name, {}).get("display") == "false"

    def index(self, name: str, value_type: str) -> int:
        """Return the index of the style of a cell. Its type of value decides if the style has no number format."""
        if (name, value_type) not in self._indexes:
            properties = self._inherited_properties(name)
            number_style = self._number_styles.get(properties.get("data-style-name", ""))
            code = "General" if number_style is None else self._format_code(number_style)
            by_type = {"percentage": "0%", "time": "[h]:mm"}.get(value_type, code)
            weight = properties.get("font-weight", "")
            self._indexes[name, value_type] = len(self.styles)
            self.styles.append(
                Style(
                    by_type if code == "General" else code,
                    bold=weight in ("bold", "600", "700", "800", "900"),
                    struck=properties.get("text-line-through-style", "none") != "none",
                )
            )
        return self._indexes[name, value_type]

    def _inherited_properties(self, name: str) -> dict[str, str]:
        properties: dict[str, str] = {}
        seen = set()
        while name in self._properties and name not in seen:
            seen.add(name)
            properties = self._properties[name] | properties
            name = self._properties[name].get("parent-style-name", "")
        return properties

    def _format_code(self, style: Element) -> str:
        """Return a number format in Excel's notation that means the same as a number style."""
        # A format of several sections refers to the one for positive numbers first.
        for reference in style.findall("{*}map")[:1]:
            style = self._number_styles.get(local_attributes(reference).get("apply-style-name", ""), style)
        parts = set(map(local_name, style))
        match local_name(style):
            case "percentage-style":
                return "0%"
            case "time-style" if local_attributes(style).get("truncate-on-overflow") == "false":
                return "[h]:mm"
            case "date-style" | "time-style":
                has_date, has_time = parts & {"day", "day-of-week", "month", "year"}, parts & {"hours", "minutes"}
                return "yyyy-mm-dd" * bool(has_date) + "hh:mm" * bool(has_time) or "General"
            case "number-style" | "currency-style":
                return "".join(map(_format_part, style)) or "General"
        return "General"


def _format_part(part: Element) -> str:
    """Return one part of a number style in Excel's notation."""
    if local_name(part) in ("text", "currency-symbol"):
        return '"' + (part.text or "").replace('"', "") + '"'
    if local_name(part) not in ("number", "scientific-number", "fraction"):
        return ""
    attributes = local_attributes(part)
    digits = "0" * min(int(attributes.get("min-integer-digits", 1)), _MAX_DIGITS) or "#"
    decimals = ".0" * (attributes.get("decimal-places", "0") != "0")
    return digits + decimals + "," * (attributes.get("display-factor", "").partition(".")[0].count("0") // 3)
