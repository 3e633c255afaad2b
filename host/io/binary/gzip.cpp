#include "host/io/binary/gzip.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <memory>

#include "host/base/input_error.hpp"
#include "host/base/memory.hpp"

namespace epigrid::host {
namespace {

/// Appends what fits in the capacity of `kept`. Returns the whole size, or one that is past
/// `max_size`.
std::size_t inflate_members(std::string_view bytes, std::size_t max_size, std::string& kept,
                            const Origin& origin) {
  constexpr int kGzipWindow = 16 + MAX_WBITS;
  z_stream stream{};
  if (inflateInit2(&stream, kGzipWindow) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_streamp)> closer(&stream, inflateEnd);
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(bytes.data()));
  stream.avail_in = bytes.size();
  inflateValidate(&stream, kept.capacity() > std::string().capacity() ? 1 : 0);
  std::string block(1 << 18, '\0');
  std::size_t size = 0;
  while (size <= max_size) {
    stream.next_out = reinterpret_cast<Bytef*>(block.data());
    stream.avail_out = block.size();
    const int status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) {
      origin.fail(fmt::format("the gzip file is damaged: {}; fetch it again",
                              stream.msg != nullptr ? stream.msg : "it is truncated"));
    }
    size += block.size() - stream.avail_out;
    if (size <= kept.capacity()) kept.append(block.data(), block.size() - stream.avail_out);
    if (status != Z_STREAM_END) continue;
    if (!is_gzip(bytes.substr(bytes.size() - stream.avail_in))) break;
    inflateReset(&stream);
  }
  return size;
}

}  // namespace

std::string gunzip(std::string_view bytes, const std::string& name, std::size_t max_mebibytes) {
  constexpr std::size_t kUsualRatio = 30;
  constexpr std::size_t kMinRoom = 64;
  const Origin origin{name, ""};
  const std::size_t limit = max_mebibytes << 20;
  const double memory = available_memory();
  const auto max_size = static_cast<std::size_t>(std::min(static_cast<double>(limit), memory / 2));
  // The last four bytes have the last member's size, modulo 2^32. It is trusted only where that
  // costs little, and otherwise the content is measured before any is kept.
  std::size_t claimed = 0;
  for (std::size_t i = 1; i <= 4 && i <= bytes.size(); ++i)
    claimed = (claimed << 8U) | static_cast<unsigned char>(bytes[bytes.size() - i]);
  std::string content;
  if (claimed <= std::min(max_size, kUsualRatio * bytes.size()))
    content.reserve(claimed + kMinRoom);
  const std::size_t size = inflate_members(bytes, max_size, content, origin);
  if (size > limit)
    origin.fail(fmt::format("unpacked, the file is larger than {} MiB", max_mebibytes));
  if (size > max_size) {
    origin.fail(
        fmt::format("unpacked, the file is too large for the {} of memory that is available",
                    format_bytes(memory)));
  }
  if (content.size() < size || content.capacity() < kMinRoom) {
    std::string().swap(content);
    content.reserve(size + kMinRoom);
    inflate_members(bytes, max_size, content, origin);
  }
  return content;
}

}  // namespace epigrid::host
