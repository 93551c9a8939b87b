# The output of scripts/asyncapi.py. A test keeps the two equal.
asyncapi: 3.0.0
info:
  title: sbuv
  version: 0.1.0
  description: 'Messages are in Avro''s single-object encoding, and need no schema registry. Delivery
    is at least once: drop repeats by the id, or by the header sbuv-origin. See topics.md. The topics
    of exported rows differ, and export.md describes them.'
defaultContentType: application/avro
servers:
  local:
    host: 127.0.0.1:9092
    protocol: kafka
    bindings:
      kafka:
        schemaRegistryUrl: http://127.0.0.1:8081
channels:
  instruments:
    address: '{prefix}.instruments'
    description: Preflight calibrations, or only wavelengths. A later one replaces an earlier.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      Instrument:
        $ref: '#/components/messages/Instrument'
      InstrumentV2:
        $ref: '#/components/messages/InstrumentV2'
      InstrumentV3:
        $ref: '#/components/messages/InstrumentV3'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  aerosol:
    address: '{prefix}.aerosol'
    description: The stratospheric aerosol, which applies to every instrument.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      AerosolRecord:
        $ref: '#/components/messages/AerosolRecord'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
        partitions: 1
  scans:
    address: '{prefix}.scans'
    description: Raw counts.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      Scans:
        $ref: '#/components/messages/Scans'
      ScansV2:
        $ref: '#/components/messages/ScansV2'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  input-albedos:
    address: '{prefix}.input-albedos'
    description: Albedos that were calibrated elsewhere.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      InputAlbedos:
        $ref: '#/components/messages/InputAlbedos'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  lamp:
    address: '{prefix}.lamp'
    description: Mercury lamp sequences.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      LampSequence:
        $ref: '#/components/messages/LampSequence'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  ssbuv:
    address: '{prefix}.ssbuv'
    description: The reference instrument's albedos, which apply to every instrument.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      SsbuvScans:
        $ref: '#/components/messages/SsbuvScans'
      SsbuvScansV2:
        $ref: '#/components/messages/SsbuvScansV2'
      FlightEnd:
        $ref: '#/components/messages/FlightEnd'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
        partitions: 1
  commands:
    address: '{prefix}.commands'
    description: What operators and workers ask of the stream.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      Close:
        $ref: '#/components/messages/Close'
      Override:
        $ref: '#/components/messages/Override'
      AlertAction:
        $ref: '#/components/messages/AlertAction'
      Silence:
        $ref: '#/components/messages/Silence'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  calibration:
    address: '{prefix}.calibration'
    description: Each calibration version, and the measurements behind it.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      Calibration:
        $ref: '#/components/messages/Calibration'
      RatioTable:
        $ref: '#/components/messages/RatioTable'
      LampCheck:
        $ref: '#/components/messages/LampCheck'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  albedos:
    address: '{prefix}.albedos'
    description: The albedos of raw scans, and those that were given.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      Albedos:
        $ref: '#/components/messages/Albedos'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  corrections:
    address: '{prefix}.corrections'
    description: Comparisons with SSBUV, and the drift fits.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      Correction:
        $ref: '#/components/messages/Correction'
      Drift:
        $ref: '#/components/messages/Drift'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  ozone:
    address: '{prefix}.ozone'
    description: Ozone retrieved from the albedos, and that read from files.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      Ozone:
        $ref: '#/components/messages/Ozone'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  ozone-scenes:
    address: '{prefix}.ozone-scenes'
    description: The cloud and ground behind each retrieval.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      OzoneScenes:
        $ref: '#/components/messages/OzoneScenes'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  residuals:
    address: '{prefix}.residuals'
    description: What each retrieval leaves unexplained.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      Residuals:
        $ref: '#/components/messages/Residuals'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  analyses:
    address: '{prefix}.analyses'
    description: The 48-hour maps.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      Analysis:
        $ref: '#/components/messages/Analysis'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  daily-maps:
    address: '{prefix}.daily-maps'
    description: The daily global maps.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      DailyMap:
        $ref: '#/components/messages/DailyMap'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  ozone-hole:
    address: '{prefix}.ozone-hole'
    description: The ozone hole of each daily map and pole.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      OzoneHole:
        $ref: '#/components/messages/OzoneHole'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  zonal-means:
    address: '{prefix}.zonal-means'
    description: Daily means by latitude, for trends.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      ZonalMeans:
        $ref: '#/components/messages/ZonalMeans'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  self-calibration:
    address: '{prefix}.self-calibration'
    description: Drift found without SSBUV, once a year.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      SelfCalibration:
        $ref: '#/components/messages/SelfCalibration'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  drift-evidence:
    address: '{prefix}.drift-evidence'
    description: What each flight, month and season says of an instrument's drift. All is in partition
      0.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      DriftEvidence:
        $ref: '#/components/messages/DriftEvidence'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  joint-drift:
    address: '{prefix}.joint-drift'
    description: The corrections of all twelve channels, from one fit to all instruments.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      JointDrift:
        $ref: '#/components/messages/JointDrift'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  housekeeping:
    address: '{prefix}.housekeeping'
    description: Temperatures, voltages, currents and ECAL counts, for each scan of telemetry.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      Housekeeping:
        $ref: '#/components/messages/Housekeeping'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  alerts:
    address: '{prefix}.alerts'
    description: Each firing and each resolution.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      Alert:
        $ref: '#/components/messages/Alert'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  alert-status:
    address: '{prefix}.alert-status'
    description: The alerts' values, whenever they change.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      AlertStatus:
        $ref: '#/components/messages/AlertStatus'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  rejected:
    address: '{prefix}.rejected'
    description: What could not be used, and why.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      Rejection:
        $ref: '#/components/messages/Rejection'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
        partitions: 1
  reprocessed:
    address: '{prefix}.reprocessed'
    description: Later revisions, apart so that no consumer takes them for new data.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      Revision:
        $ref: '#/components/messages/Revision'
      Calibration:
        $ref: '#/components/messages/Calibration'
      Drift:
        $ref: '#/components/messages/Drift'
      Albedos:
        $ref: '#/components/messages/Albedos'
      Ozone:
        $ref: '#/components/messages/Ozone'
      Analysis:
        $ref: '#/components/messages/Analysis'
      ZonalMeans:
        $ref: '#/components/messages/ZonalMeans'
    bindings:
      kafka:
        topicConfiguration:
          retention.ms: -1
  rows-ozone:
    address: '{prefix}.rows.ozone'
    description: The rows of ozone.csv, from `sbuv export`. See export.md.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      OzoneRow:
        payload:
          schemaFormat: application/vnd.apache.avro;version=1.9.0
          schema:
            $ref: ../schemas/rows/v1/ozone.avsc
        bindings:
          kafka:
            key:
              type: string
              description: A JSON array in UTF-8, of instrument, time, latitude, longitude.
            schemaIdLocation: payload
            schemaIdPayloadEncoding: confluent
  rows-albedos:
    address: '{prefix}.rows.albedos'
    description: The rows of albedos.csv, from `sbuv export`. See export.md.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      AlbedosRow:
        payload:
          schemaFormat: application/vnd.apache.avro;version=1.9.0
          schema:
            $ref: ../schemas/rows/v1/albedos.avsc
        bindings:
          kafka:
            key:
              type: string
              description: A JSON array in UTF-8, of instrument, time, latitude, longitude.
            schemaIdLocation: payload
            schemaIdPayloadEncoding: confluent
  rows-corrections:
    address: '{prefix}.rows.corrections'
    description: The rows of corrections.csv, from `sbuv export`. See export.md.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      CorrectionsRow:
        payload:
          schemaFormat: application/vnd.apache.avro;version=1.9.0
          schema:
            $ref: ../schemas/rows/v1/corrections.avsc
        bindings:
          kafka:
            key:
              type: string
              description: A JSON array in UTF-8, of instrument, time, flight, channel, final.
            schemaIdLocation: payload
            schemaIdPayloadEncoding: confluent
  rows-drift:
    address: '{prefix}.rows.drift'
    description: The rows of drift.csv, from `sbuv export`. See export.md.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      DriftRow:
        payload:
          schemaFormat: application/vnd.apache.avro;version=1.9.0
          schema:
            $ref: ../schemas/rows/v1/drift.avsc
        bindings:
          kafka:
            key:
              type: string
              description: A JSON array in UTF-8, of instrument, time, flight, channel.
            schemaIdLocation: payload
            schemaIdPayloadEncoding: confluent
  rows-joint_drift:
    address: '{prefix}.rows.joint_drift'
    description: The rows of joint_drift.csv, from `sbuv export`. See export.md.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      JointDriftRow:
        payload:
          schemaFormat: application/vnd.apache.avro;version=1.9.0
          schema:
            $ref: ../schemas/rows/v1/joint_drift.avsc
        bindings:
          kafka:
            key:
              type: string
              description: A JSON array in UTF-8, of instrument, time, channel.
            schemaIdLocation: payload
            schemaIdPayloadEncoding: confluent
  rows-alerts:
    address: '{prefix}.rows.alerts'
    description: The rows of alerts.csv, from `sbuv export`. See export.md.
    parameters:
      prefix:
        $ref: '#/components/parameters/prefix'
    messages:
      AlertsRow:
        payload:
          schemaFormat: application/vnd.apache.avro;version=1.9.0
          schema:
            $ref: ../schemas/rows/v1/alerts.avsc
        bindings:
          kafka:
            key:
              type: string
              description: A JSON array in UTF-8, of instrument, alert, state.
            schemaIdLocation: payload
            schemaIdPayloadEncoding: confluent
operations:
  receive-instruments:
    action: receive
    channel:
      $ref: '#/channels/instruments'
  receive-aerosol:
    action: receive
    channel:
      $ref: '#/channels/aerosol'
  receive-scans:
    action: receive
    channel:
      $ref: '#/channels/scans'
  receive-input-albedos:
    action: receive
    channel:
      $ref: '#/channels/input-albedos'
  receive-lamp:
    action: receive
    channel:
      $ref: '#/channels/lamp'
  receive-ssbuv:
    action: receive
    channel:
      $ref: '#/channels/ssbuv'
  receive-commands:
    action: receive
    channel:
      $ref: '#/channels/commands'
  receive-albedos:
    action: receive
    channel:
      $ref: '#/channels/albedos'
  receive-ozone:
    action: receive
    channel:
      $ref: '#/channels/ozone'
  send-calibration:
    action: send
    channel:
      $ref: '#/channels/calibration'
  send-albedos:
    action: send
    channel:
      $ref: '#/channels/albedos'
  send-corrections:
    action: send
    channel:
      $ref: '#/channels/corrections'
  send-ozone:
    action: send
    channel:
      $ref: '#/channels/ozone'
  send-ozone-scenes:
    action: send
    channel:
      $ref: '#/channels/ozone-scenes'
  send-residuals:
    action: send
    channel:
      $ref: '#/channels/residuals'
  send-analyses:
    action: send
    channel:
      $ref: '#/channels/analyses'
  send-daily-maps:
    action: send
    channel:
      $ref: '#/channels/daily-maps'
  send-ozone-hole:
    action: send
    channel:
      $ref: '#/channels/ozone-hole'
  send-zonal-means:
    action: send
    channel:
      $ref: '#/channels/zonal-means'
  send-self-calibration:
    action: send
    channel:
      $ref: '#/channels/self-calibration'
  send-drift-evidence:
    action: send
    channel:
      $ref: '#/channels/drift-evidence'
  send-joint-drift:
    action: send
    channel:
      $ref: '#/channels/joint-drift'
  send-housekeeping:
    action: send
    channel:
      $ref: '#/channels/housekeeping'
  send-alerts:
    action: send
    channel:
      $ref: '#/channels/alerts'
  send-alert-status:
    action: send
    channel:
      $ref: '#/channels/alert-status'
  send-rejected:
    action: send
    channel:
      $ref: '#/channels/rejected'
  send-reprocessed:
    action: send
    channel:
      $ref: '#/channels/reprocessed'
  send-rows-ozone:
    action: send
    channel:
      $ref: '#/channels/rows-ozone'
  send-rows-albedos:
    action: send
    channel:
      $ref: '#/channels/rows-albedos'
  send-rows-corrections:
    action: send
    channel:
      $ref: '#/channels/rows-corrections'
  send-rows-drift:
    action: send
    channel:
      $ref: '#/channels/rows-drift'
  send-rows-joint_drift:
    action: send
    channel:
      $ref: '#/channels/rows-joint_drift'
  send-rows-alerts:
    action: send
    channel:
      $ref: '#/channels/rows-alerts'
components:
  parameters:
    prefix:
      default: sbuv
  messages:
    AerosolRecord:
      name: AerosolRecord
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/AerosolRecord.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    Albedos:
      name: Albedos
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/Albedos.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    Alert:
      name: Alert
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/Alert.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    AlertAction:
      name: AlertAction
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/AlertAction.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    AlertStatus:
      name: AlertStatus
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/AlertStatus.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    Analysis:
      name: Analysis
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/Analysis.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    Calibration:
      name: Calibration
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/Calibration.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    Close:
      name: Close
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/Close.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    Correction:
      name: Correction
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/Correction.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    DailyMap:
      name: DailyMap
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/DailyMap.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    Drift:
      name: Drift
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/Drift.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    DriftEvidence:
      name: DriftEvidence
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/DriftEvidence.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    FlightEnd:
      name: FlightEnd
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/FlightEnd.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The flight, in UTF-8.
    Housekeeping:
      name: Housekeeping
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/Housekeeping.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    InputAlbedos:
      name: InputAlbedos
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/InputAlbedos.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    Instrument:
      name: Instrument
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/Instrument.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    InstrumentV2:
      name: Instrument
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v2/Instrument.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    InstrumentV3:
      name: Instrument
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v3/Instrument.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    JointDrift:
      name: JointDrift
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/JointDrift.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    LampCheck:
      name: LampCheck
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/LampCheck.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    LampSequence:
      name: LampSequence
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/LampSequence.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    Override:
      name: Override
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/Override.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    Ozone:
      name: Ozone
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/Ozone.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    OzoneHole:
      name: OzoneHole
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/OzoneHole.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    OzoneScenes:
      name: OzoneScenes
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/OzoneScenes.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    RatioTable:
      name: RatioTable
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/RatioTable.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    Rejection:
      name: Rejection
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/Rejection.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    Residuals:
      name: Residuals
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/Residuals.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    Revision:
      name: Revision
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/Revision.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    Scans:
      name: Scans
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/Scans.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    ScansV2:
      name: Scans
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v2/Scans.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    SelfCalibration:
      name: SelfCalibration
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/SelfCalibration.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    Silence:
      name: Silence
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/Silence.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
    SsbuvScans:
      name: SsbuvScans
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/SsbuvScans.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The flight, in UTF-8.
    SsbuvScansV2:
      name: SsbuvScans
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v2/SsbuvScans.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The flight, in UTF-8.
    ZonalMeans:
      name: ZonalMeans
      payload:
        schemaFormat: application/vnd.apache.avro;version=1.9.0
        schema:
          $ref: ../schemas/v1/ZonalMeans.avsc
      bindings:
        kafka:
          key:
            type: string
            description: The instrument, in UTF-8.
