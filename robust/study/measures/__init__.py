"""Measures that help to choose between plans. `Measures`, in `toolkit`, offers them all."""
