"""Writes and reads topics with Confluent's own client and serializers. Each line of input is a command in JSON.

A record crosses as a Python expression, so that its integers, decimals and times stay exact.
"""
import base64
import datetime
import decimal
import importlib
import json
import pathlib
import sys
import tempfile
import uuid

import grpc_tools
from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONDeserializer, JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufDeserializer, ProtobufSerializer
from confluent_kafka.serialization import SerializationContext
from google.protobuf import json_format, symbol_database
from grpc_tools import protoc

brokers, url = sys.argv[1:]
registry = SchemaRegistryClient({"url": url})
NAMES = {"datetime": datetime, "Decimal": decimal.Decimal, "UUID": uuid.UUID}


def compile_protos(files):
    """Returns each file's descriptor, as the serializer would send it to a registry."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            pathlib.Path(folder, name).write_text(text)
        standard = pathlib.Path(grpc_tools.__file__).with_name("_proto")
        assert protoc.main(["protoc", f"-I{folder}", f"-I{standard}", f"--python_out={folder}", *files]) == 0
        sys.path.append(folder)
        modules = {name: importlib.import_module(name.replace(".proto", "_pb2")) for name in files}
    return {name: base64.b64encode(module.DESCRIPTOR.serialized_pb).decode() for name, module in modules.items()}


def serializer(avro=None, references=(), json_schema=None, message=None):
    if message:
        kind = symbol_database.Default().GetSymbol(message)
        serialize = ProtobufSerializer(kind, registry)
        return lambda record, context: serialize(json_format.ParseDict(record, kind()), context)
    if json_schema:
        return JSONSerializer(json.dumps(json_schema), registry)
    return AvroSerializer(registry, Schema(json.dumps(avro), "AVRO", [SchemaReference(**one) for one in references]))


def deserializer(kind):
    if kind == "avro":
        return AvroDeserializer(registry)
    if kind == "json":
        return JSONDeserializer(None, schema_registry_client=registry)
    deserialize = ProtobufDeserializer(symbol_database.Default().GetSymbol(kind), schema_registry_client=registry)
    return lambda data, context: json_format.MessageToDict(deserialize(data, context), preserving_proto_field_name=True)


def produce(topic, value, records, key=None):
    """With `key`, each record is a pair of a key and a value."""
    producer = Producer({"bootstrap.servers": brokers})
    write_value, write_key = serializer(**value), key and serializer(**key)
    for record in (eval(text, NAMES) for text in records):
        given_key, given_value = record if key else (None, record)
        key_bytes = key and write_key(given_key, SerializationContext(topic, "key"))
        producer.produce(topic, write_value(given_value, SerializationContext(topic, "value")), key_bytes)
    assert producer.flush(100) == 0


def consume(topic, count, value, key=None):
    consumer = Consumer({"bootstrap.servers": brokers, "group.id": "peer", "enable.auto.commit": False})
    consumer.assign([TopicPartition(topic, 0, 0)])
    read_value, read_key = deserializer(value), key and deserializer(key)
    records = []
    for message in consumer.consume(count, 100):
        record = read_value(message.value(), SerializationContext(topic, "value"))
        records.append((read_key(message.key(), SerializationContext(topic, "key")), record) if key else record)
    consumer.close()
    return records


def holds(records, **details):
    """Returns None if the topic holds the records, and otherwise what it does hold."""
    found = consume(count=len(records), **details)
    return None if found == [eval(text, NAMES) for text in records] else repr(found)


COMMANDS = {"compile": compile_protos, "produce": produce, "holds": holds}

for line in sys.stdin:
    command, details = json.loads(line)
    try:
        answer = {"result": COMMANDS[command](**details)}
    except Exception as error:
        answer = {"error": repr(error)}
    print(json.dumps(answer), flush=True)
