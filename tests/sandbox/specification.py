"""Checking an answer against one of Atlassian's OpenAPI documents."""

import jsonschema

NULLABLE_ERROR_FIELDS = ("context", "exceptionName")
UNDOCUMENTED_FIELDS = {"owner"}


def schema_named(name):
    return {"$ref": f"#/components/schemas/{name}"}


def page_of(name):
    values = {"type": "array", "items": schema_named(name)}
    return {"type": "object", "required": ["values"], "properties": {"values": values}}


def closed(schema):
    """The schema with unknown fields forbidden: as published, it would accept a misspelt one."""
    if isinstance(schema, list):
        return [closed(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    result = {key: closed(value) for key, value in schema.items()}
    if result.get("properties"):
        result["properties"] |= {name: {} for name in UNDOCUMENTED_FIELDS}
        result["additionalProperties"] = False
    return result


class Specification:
    """`schemas` and `statuses` correct the document, by method and path."""

    def __init__(self, document, root, schemas, statuses):
        self.paths, self.root, self.schemas, self.statuses = document["paths"], root, schemas, statuses
        self.components = {"schemas": closed(document["components"]["schemas"])}
        for name in NULLABLE_ERROR_FIELDS:
            self.components["schemas"]["RestErrorMessage"]["properties"][name] = {"type": ["string", "null"]}

    def problems(self, method, path, response):
        status = response.status_code
        documented = self.paths[self.root + path][method.lower()]["responses"]
        code = self.statuses.get((method, path), {}).get(status, str(status))
        answer = documented.get(code) or documented.get("default")
        if answer is None:
            return [f"{method} {path}: {status} is not documented"]
        published = next((media.get("schema") for media in answer.get("content", {}).values()), None)
        schema = (response.ok and self.schemas.get((method, path))) or closed(published)
        if not schema:
            return [f"{method} {path}: unexpected body"] if response.ok and response.content else []
        validator = jsonschema.Draft4Validator(schema | {"components": self.components})
        return [f"{method} {path}: {error.message}" for error in validator.iter_errors(response.json())]
