"""The largest input that is accepted. Each is far above real use; docs/files.md lists them."""

MAX_LANDMARKS = 1_000_000
MAX_PARTICLES = 100_000
MAX_DETECTIONS = 1_000  # in one message
MAX_ID = 2**31 - 1  # ids travel as int32
MAX_COORDINATE = 1e8  # m; UTM with a zone prefix fits
MAX_RATE = 1e3  # m/s and rad/s
MAX_TABLE_BYTES = 256 * 2**20
MAX_TABLE_LINE = 10_000  # characters
MAX_JSON_BYTES = 64 * 2**20  # of a map
MAX_YAML_BYTES = 8 * 2**20  # of a map
MAX_LOG_ROWS = 5_000_000  # of a TUM file or a Udacity log
MAX_PARAMETER_FILE_BYTES = 2**20
MAX_FRAME_BYTES = 2**20  # one WebSocket message
MAX_NESTING = 32  # JSON, YAML and XML
