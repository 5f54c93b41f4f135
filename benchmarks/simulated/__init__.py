"""True states of the shipped plants, calculated unit by unit on CoolProp and without eoval."""
