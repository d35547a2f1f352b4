"""Layouts, samplers and the task that Ray runs. Nothing here is public; studies reach it by name."""

__all__: list[str] = []
