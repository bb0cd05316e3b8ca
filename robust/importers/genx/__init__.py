"""GenX cases. docs/importing-genx.md says what carries over and what is refused."""

from robust.importers.genx.importer import import_genx

__all__ = ["import_genx"]
