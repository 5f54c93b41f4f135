"""The steam-to-carbon ratio from its own meters, and from all of them."""

from pathlib import Path

import eoval

HERE = Path(__file__).parent
OWN_METERS = ("FI-101", "FI-102", "AI-101", "AI-102")

model, tags = eoval.load_model(HERE / "model.py"), eoval.read_tags(HERE / "tags.csv")
for title, used in (("From the raw meters", [tag for tag in tags if tag.name in OWN_METERS]), ("Validated", tags)):
    ratio = eoval.validate(model, used)["steam_to_carbon"]
    print(f"{title}: steam to carbon {ratio.value:.3f} +/- {1.96 * ratio.sigma / ratio.value:.1%} (95 %)")
