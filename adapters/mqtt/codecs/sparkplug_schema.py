"""The fields of the Sparkplug B payload that the twin reads. Protobuf skips the others."""

from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

# (name, number, type). A list is a repeated field. Text is read as bytes, so that bad UTF-8 costs one name only.
_MESSAGES: dict[str, list[tuple[str, int, str | list[str]]]] = {
    "Payload": [("timestamp", 1, "uint64"), ("metrics", 2, ["Metric"]), ("seq", 3, "uint64"), ("uuid", 4, "bytes")],
    "Metric": [
        ("name", 1, "bytes"),
        ("alias", 2, "uint64"),
        ("timestamp", 3, "uint64"),
        ("datatype", 4, "uint32"),
        ("is_historical", 5, "bool"),
        ("is_null", 7, "bool"),
        ("properties", 9, "Properties"),
        ("int_value", 10, "uint32"),
        ("long_value", 11, "uint64"),
        ("float_value", 12, "float"),
        ("double_value", 13, "double"),
        ("boolean_value", 14, "bool"),
        ("string_value", 15, "bytes"),
        ("template_value", 18, "Template"),
    ],
    "Properties": [("keys", 1, ["bytes"]), ("values", 2, ["Property"])],
    "Property": [
        ("type", 1, "uint32"),
        ("int_value", 3, "uint32"),
        ("long_value", 4, "uint64"),
        ("string_value", 8, "bytes"),
    ],
    "Template": [("metrics", 2, ["Metric"]), ("is_definition", 5, "bool")],
}


def _payload_class() -> Any:
    kinds = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", package="sparkplug", syntax="proto2")
    for message_name, fields in _MESSAGES.items():
        message = file.message_type.add(name=message_name)
        for name, number, declared in fields:
            kind, label = (declared, "OPTIONAL") if isinstance(declared, str) else (declared[0], "REPEATED")
            field = message.field.add(name=name, number=number, label=getattr(kinds, f"LABEL_{label}"))
            if kind in _MESSAGES:
                field.type, field.type_name = kinds.TYPE_MESSAGE, f".sparkplug.{kind}"
            else:
                field.type = getattr(kinds, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("sparkplug.Payload"))


Payload = _payload_class()
