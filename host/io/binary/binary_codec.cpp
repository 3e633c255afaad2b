#include "host/io/binary/binary_codec.hpp"

#include <zlib.h>

#include <bit>

namespace epigrid::host {

std::uint32_t checksum(std::string_view bytes, std::uint32_t before) {
  return bytes.empty()
             ? before
             : crc32_z(before, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

void Encoder::whole(std::uint64_t value) {
  for (; value >= 0x80; value >>= 7U) bytes += static_cast<char>(value | 0x80U);
  bytes += static_cast<char>(value);
}

void Encoder::real(double value) { whole(std::bit_cast<std::uint64_t>(value)); }

void Encoder::text(std::string_view value) {
  whole(value.size());
  bytes += value;
}

std::uint64_t Decoder::whole(std::uint64_t max) {
  std::uint64_t value = 0;
  for (unsigned shift = 0; shift < 64; shift += 7) {
    const auto byte = static_cast<unsigned char>(raw(1).front());
    value |= std::uint64_t{byte & 0x7FU} << shift;
    if (byte < 0x80 && value <= max) return value;
    if (byte < 0x80) break;
  }
  throw CorruptData("a number is out of range");
}

double Decoder::real() { return std::bit_cast<double>(whole()); }

std::string_view Decoder::raw(std::size_t size) {
  if (size > rest_.size()) throw CorruptData("it is truncated");
  const std::string_view taken = rest_.substr(0, size);
  rest_.remove_prefix(size);
  return taken;
}

void Decoder::require_end() const {
  if (!rest_.empty()) throw CorruptData("it has extra bytes at its end");
}

}  // namespace epigrid::host
