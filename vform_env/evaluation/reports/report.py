"""What every kind of result can be turned into."""

from typing import Any

from .tables import Table, checked_format, csv_table, html_table, table


class Report:
    """A result that has tables for people, and rows for programs."""

    def table(self, format: str = "terminal") -> str:
        """The result as "terminal", "markdown", "csv" or "latex" text."""
        if (format := checked_format(format)) == "csv":
            return csv_table(self._records())
        return "\n\n".join(table(*each, format) for each in self._tables())

    def to_pandas(self) -> Any:
        """A pandas DataFrame with the rows and columns of the CSV table."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_pandas() needs pandas: pip install pandas") from None
        records = self._records()
        return pandas.DataFrame(records, columns=list(records[-1]))

    def _repr_html_(self) -> str:
        return "\n".join(html_table(*each) for each in self._tables())

    def _tables(self) -> list[Table]:
        raise NotImplementedError

    def _records(self) -> list[dict[str, Any]]:
        raise NotImplementedError
