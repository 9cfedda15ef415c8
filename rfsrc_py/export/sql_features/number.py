"""A number in SQL, or a duration as its seconds."""

from rfsrc_py.export.sql_features.base import Ordered
from rfsrc_py.table.features.base import Column


class NumberInSql(Ordered[Column]):
    def read(self) -> dict[str, str]:
        return {f"t{self.i}": self._trimmed(self.sql.as_text), f"s{self.i}": self.source}

    def parsed(self) -> dict[str, str]:
        text = f"t{self.i}"
        origin = self.column.origin
        value = f"s{self.i} - ({origin})" if origin else f"s{self.i}"
        number = self.sql.as_number.format(text=text, value=value)
        points = self.export.model.walker.codings[self.i].grid
        if set(points) <= {0, self.column.stand_in} and not origin:
            # It may be a boolean, which PostgreSQL cannot cast to a number.
            otherwise = self.sql.as_number.format(text=text, value=text)
            cases = "WHEN 'true' THEN 1 WHEN 'false' THEN 0"
            number = f"CASE LOWER({text}) {cases} ELSE {otherwise} END"
        return {text: text, f"n{self.i}": number}

    def value(self) -> str:
        return self._recoded(f"n{self.i}")
