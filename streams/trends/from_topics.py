"""Reads the zonal means and the evidence of drift of a deployment, for `sbuv trend --stream`."""

from sbuv.models.trend.own_products import StreamProducts
from sbuv.schemas import topics
from sbuv.streams.broker import admin, reading
from sbuv.streams.output.results import Results
from sbuv.streams.settings import Settings
from sbuv.streams.trends import product_history


def read(settings: Settings) -> StreamProducts:
    """Return the products on the topics, with the latest revision of each."""
    results = Results()
    with admin.consumer(settings) as kafka:
        for topic in (topics.ZONAL_MEANS, topics.CORRECTIONS, topics.DRIFT_EVIDENCE):
            for one in dict(reading.records(kafka, topic.name(settings.prefix))).values():
                results.add(one)
    return StreamProducts(
        product_history.from_records(results, settings.calibration), settings.retrieval
    )
