"""What a feedwater meter that reads 2 % high would cost, and how it is found."""

from pathlib import Path

import eoval

HERE = Path(__file__).parent
OWN_METERS = ("FI-101", "FI-104", "TI-101", "PI-101", "PI-114")

model, tags = eoval.load_model(HERE / "model.py"), eoval.read_tags(HERE / "tags_gross_error.csv")
raw = eoval.validate(model, [tag for tag in tags if tag.name in OWN_METERS])["reactor_power"]
result = eoval.validate(model, tags, eliminate=True)
power = result["reactor_power"]

print("With the feedwater meter reading 2 % high (tags_gross_error.csv):")
print(f"  The steam generator's own meters give {raw.value:.0f} +/- {1.96 * raw.sigma:.0f} MW (95 %).")
for fault in result.faults:
    print(f"  Elimination finds {fault.name}, with a bias of {fault.size:.1f} +/- {fault.sigma:.1f} {fault.unit}.")
print(f"  The reactor's power is {power.value:.0f} +/- {1.96 * power.sigma:.0f} MW (95 %).")
heat = raw.value - power.value
electric = heat * result["gross_efficiency"].value
print(f"  At the licence limit, {heat:.0f} MW of heat and {electric:.0f} MW of power are lost.")
