"""What the list of families says is what the other routes take."""

from schemas.examples import LIFE_TEST
from tests.service.analyses.kept_fits.freeze import READINGS


def listed(client):
    return {each["name"]: each for each in client.request("GET", "/v1/families").json()["families"]}


def test_every_family_of_the_schema_is_listed(client):
    model = client.app.openapi()["components"]["schemas"]["Model"]
    assert listed(client).keys() == model["discriminator"]["mapping"].keys()


def test_descriptions(client):
    families = listed(client)
    assert families["burr12"] == {
        "name": "burr12",
        "title": "Burr XII",
        "parameters": ["c", "k", "scale"],
        "required": [],
        "known_alone": "c",
        "priors": ["reference", "gamma"],
    }
    assert (families["beta"]["required"], families["beta"]["known_alone"]) == (["limit"], None)
    assert (families["lognormal"]["known_alone"], families["lognormal"]["priors"]) == ("sigma", ["reference", "ranges"])
    built = {"delayed": ["threshold"], "defective": ["fraction"], "competing": [], "mixture": ["share"], "average": []}
    for name, parameters in built.items():
        assert (families[name]["parameters"], families[name]["priors"]) == (parameters, [])


def test_a_model_built_from_a_description_is_fitted(client):
    for name, family in listed(client).items():
        known = {family["known_alone"]: 0.1} if family["known_alone"] else {}
        model = {"family": name} | dict.fromkeys(family["required"], 1000) | known
        sample = READINGS if name == "degradation" else LIFE_TEST
        assert client.answer("fit", sample=sample, model=model)["model"].items() >= model.items()
