#include "host/formats/text_file.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <array>
#include <cerrno>
#include <cstdint>
#include <fstream>
#include <optional>
#include <system_error>

#include "host/base/input_error.hpp"

namespace epigrid::host {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t kMaxFileMebibytes = 16;
constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";

std::optional<std::string> to_utf8(std::string bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  std::string text(3 * bytes.size(), '\0');
  char* in = bytes.data();
  char* out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  if (in_left != 0) return std::nullopt;
  text.resize(text.size() - out_left);
  return text;
}

/// Without a mark, UTF-16 shows in the zero half of its first character.
const char* marked_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE") || (bytes.size() > 1 && bytes[1] == '\0')) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF") || bytes.starts_with('\0')) return "UTF-16BE";
  return bytes.starts_with(kUtf8Mark) ? "UTF-8" : nullptr;
}

std::string with_plain_line_ends(std::string_view text) {
  std::string plain;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (!text.substr(i).starts_with("\r\n")) plain += text[i] == '\r' ? '\n' : text[i];
  }
  return plain;
}

}  // namespace

bool is_utf8(const std::string& bytes) { return to_utf8(bytes, "UTF-8").has_value(); }

std::string decode_text(const std::string& bytes, const std::string& name,
                        std::vector<std::string>& warnings) {
  const char* marked = marked_encoding(bytes);
  std::optional<std::string> text = to_utf8(bytes, marked != nullptr ? marked : "UTF-8");
  if (!text && marked == nullptr) {
    text = to_utf8(bytes, "WINDOWS-1252");
    warnings.push_back(name + ": not UTF-8, so it was read as Windows-1252");
  }
  if (!text || text->find('\0') != std::string::npos) {
    throw InputError(name + ": this is not a text file; save it as plain text in UTF-8");
  }
  std::string_view content = *text;
  while (content.starts_with(kUtf8Mark)) content.remove_prefix(kUtf8Mark.size());
  return with_plain_line_ends(content);
}

std::string read_bytes(const std::filesystem::path& path, std::size_t most_mebibytes) {
  std::ifstream file(path, std::ios::binary);
  std::string bytes;
  std::array<char, 4096> block{};
  while (file) {
    file.read(block.data(), block.size());
    bytes.append(block.data(), file.gcount());
    if (bytes.size() > most_mebibytes << 20) {
      throw InputError(
          fmt::format("{}: the file is larger than {} MiB", path.string(), most_mebibytes));
    }
  }
  if (!file.eof()) {
    throw InputError(fmt::format("{}: cannot read the file: {}", path.string(),
                                 std::generic_category().message(errno)));
  }
  return bytes;
}

std::string read_text_file(const std::filesystem::path& path, std::vector<std::string>& warnings) {
  return decode_text(read_bytes(path, kMaxFileMebibytes), path.string(), warnings);
}

std::string_view trimmed(std::string_view text) {
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view blank : {" "sv, "\t"sv, "\xC2\xA0"sv}) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

}  // namespace epigrid::host
