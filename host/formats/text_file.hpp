// Users' text files, however their editor saved them.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace epigrid::host {

/// Returns UTF-8 with no byte-order mark and "\n" line ends, from UTF-8, UTF-16, UTF-32 or
/// Windows-1252. The last is a guess, and adds a warning. Throws InputError.
std::string decode_text(const std::string& bytes, const std::string& name,
                        std::vector<std::string>& warnings);

std::string read_bytes(const std::filesystem::path& path, std::size_t most_mebibytes);
std::string read_text_file(const std::filesystem::path& path, std::vector<std::string>& warnings);

bool is_utf8(const std::string& bytes);

/// Without the spaces, no-break spaces and tabs at either end.
std::string_view trimmed(std::string_view text);

}  // namespace epigrid::host
