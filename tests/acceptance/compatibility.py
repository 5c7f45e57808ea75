"""Find the changes to an OpenAPI schema that would break a caller of the released one.

A request that was valid must stay valid and mean the same. An answer must keep its fields and their types; it may
gain fields, and its enumerations and tagged unions may gain members.
"""

import math

BOUNDS = {
    **dict.fromkeys(("minimum", "exclusiveMinimum", "minItems", "minLength"), -1),
    **dict.fromkeys(("maximum", "exclusiveMaximum", "maxItems", "maxLength"), 1),
}


def breaking_changes(released, current):
    return list(_Comparison(released, current).changes())


class _Comparison:
    def __init__(self, released, current):
        self.released, self.current = released, current

    def changes(self):
        # Generated clients name their classes and functions after models and operations.
        for name in self.released["components"]["schemas"].keys() - self.current["components"]["schemas"].keys():
            yield f"the model {name} is gone"
        for path, operations in self.released["paths"].items():
            for method, old in operations.items():
                new, place = self.current["paths"].get(path, {}).get(method), f"{method.upper()} {path}"
                if new is None or (new["operationId"], new.get("tags")) != (old["operationId"], old.get("tags")):
                    yield f"{place} is gone or renamed"
                    continue
                yield from self._schema(_inputs(old), _inputs(new), place, sent=True)
                yield from self._schema(
                    _outputs(old, self.released), _outputs(new, self.current), f"{place} answer", sent=False
                )

    def _schema(self, old, new, place, sent):
        olds, news = _members(old, self.released), _members(new, self.current)
        for kind, member in olds.items():
            match = news.get(kind, news.get("number") if sent and kind == "integer" else None)
            if match is not None:
                yield from self._member(member, match, place, sent)
            elif sent or kind != "null":
                yield f"{place} can't be {kind} any more"
        if not sent:
            yield from (f"{place} may now be {kind}" for kind in news.keys() - olds.keys() if "=" not in kind)
        elif "default" in old and new.get("default") != old["default"]:
            yield f"{place} has another default"

    def _member(self, old, new, place, sent):
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self._schema(field, new["properties"][name], f"{place}/{name}", sent)
            else:
                yield f"{place}/{name} is gone"
        for inner in ("items", "additionalProperties"):
            if isinstance(old.get(inner), dict) and isinstance(new.get(inner), dict):
                yield from self._schema(old[inner], new[inner], f"{place}/*", sent)
        was, now = set(old.get("required", ())), set(new.get("required", ()))
        if not sent:
            yield from (f"{place}/{name} may now be missing" for name in was - now)
            return
        yield from (f"{place}/{name} is now required" for name in now - was)
        if _values(new) and not (_values(old) and _values(old) <= _values(new)):
            yield f"{place} takes fewer values"
        for bound, sign in BOUNDS.items():
            if sign * new.get(bound, sign * math.inf) < sign * old.get(bound, sign * math.inf):
                yield f"{place} has a tighter {bound}"
        if new.get("pattern") not in (None, old.get("pattern")):
            yield f"{place} has another pattern"


def _inputs(operation):
    """The parameters and the bodies of an operation, as the fields of one object."""
    parameters = operation.get("parameters", ())
    fields = {each["name"]: each["schema"] for each in parameters} | _bodies(operation.get("requestBody", {}))
    return {"properties": fields, "required": [each["name"] for each in parameters if each.get("required")]}


def _outputs(operation, document):
    responses = operation["responses"].items()
    return {"properties": {status: {"properties": _bodies(_resolve(each, document))} for status, each in responses}}


def _bodies(part):
    return {media_type: content.get("schema", {}) for media_type, content in part.get("content", {}).items()}


def _resolve(schema, document):
    while "$ref" in schema:
        _, components, section, name = schema["$ref"].split("/")
        schema = document[components][section][name]
    return schema


def _members(schema, document):
    """What a value may be, by its tag or else its type."""
    schema = _resolve(schema, document)
    if union := schema.get("anyOf", schema.get("oneOf")):
        return {kind: member for each in union for kind, member in _members(each, document).items()}
    tags = [f"{name}={field['const']}" for name, field in schema.get("properties", {}).items() if "const" in field]
    return {tags[0] if tags else schema.get("type", "anything"): schema}


def _values(schema):
    return {schema["const"]} if "const" in schema else set(schema.get("enum", ()))
