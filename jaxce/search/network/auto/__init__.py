"""A network's default search: a dispatch `rule`, priced by a `tariff`, with tuned `weights`."""
