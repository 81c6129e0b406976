"""Sends log records with the OpenTelemetry exporter, plain and with gzip.

Usage: opentelemetry_client.py ENDPOINT TOKEN
"""

import sys

from opentelemetry.exporter.otlp.proto.http import Compression
from opentelemetry.exporter.otlp.proto.http.log_exporter import OTLPLogExporter
from opentelemetry.logs import SeverityNumber
from opentelemetry.sdk.logs import LoggerProvider
from opentelemetry.sdk.logs.export import BatchLogRecordProcessor
from opentelemetry.sdk.resources import Resource


def send(endpoint: str, token: str, compression: Compression) -> None:
    exporter = OTLPLogExporter(
        endpoint=endpoint, headers={"Authorization": f"Bearer {token}"}, compression=compression, timeout=60
    )
    provider = LoggerProvider(resource=Resource.create({"service.name": "shop"}))
    provider.add_log_record_processor(BatchLogRecordProcessor(exporter))
    logger = provider.get_logger("shop.payments")
    logger.emit(body="card declined", severity_number=SeverityNumber.ERROR, attributes={"order.id": 4121})
    logger.emit(body={"ratio": 0.5, "tags": ["a", "b"]})
    provider.force_flush()
    provider.shutdown()


if __name__ == "__main__":
    for compression in (Compression.NoCompression, Compression.Gzip):
        send(sys.argv[1], sys.argv[2], compression)
