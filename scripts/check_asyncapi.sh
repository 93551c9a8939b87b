#!/usr/bin/env bash
# Validates docs/asyncapi.yaml, and the Avro schemas that it names, with AsyncAPI's own parser.
set -euo pipefail
document=$(cd "$(dirname "$0")/.." && pwd)/docs/asyncapi.yaml
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

npm install --silent --no-audit --no-fund --ignore-scripts --prefix . \
  @asyncapi/parser@3 @asyncapi/avro-schema-parser@3
node - "$document" <<'SCRIPT'
const { Parser, fromFile } = require("@asyncapi/parser");
const { AvroSchemaParser } = require("@asyncapi/avro-schema-parser");
const parser = new Parser({ schemaParsers: [AvroSchemaParser()] });
fromFile(parser, process.argv[2]).parse().then(({ document, diagnostics }) => {
  const faults = diagnostics.filter((one) => one.severity < 2); // errors and warnings
  for (const one of faults) console.error(`${one.path.join("/")}: ${one.message}`);
  if (!document || faults.length) process.exit(1);
  console.log(`AsyncAPI: ${document.channels().length} topics, all valid.`);
});
SCRIPT
