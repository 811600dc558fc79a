"""Arrival rates, in bits a slot."""

Rates = tuple[float, float]


def scaled(rates: Rates, factor: float) -> Rates:
    return rates[0] * factor, rates[1] * factor
