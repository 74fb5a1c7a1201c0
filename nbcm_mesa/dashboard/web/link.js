// Requests to the session in Python, and its replies.

const ARRAYS = {
  uint8: Uint8Array,
  uint16: Uint16Array,
  uint32: Uint32Array,
  float32: Float32Array,
  float64: Float64Array,
};

// Undoes `frames.pack`. Frozen, so that Vue does not watch every number.
function unpack(value, buffers) {
  if (value === null || typeof value !== "object") return value;
  if (value.$array) {
    const { buffer, byteOffset, byteLength } = buffers[value.buffer];
    return new ARRAYS[value.$array](buffer.slice(byteOffset, byteOffset + byteLength));
  }
  for (const key of Object.keys(value)) value[key] = unpack(value[key], buffers);
  return Object.freeze(value);
}

function saveFile({ name, content }) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([content]));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
