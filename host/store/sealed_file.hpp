// The frame around every checkpoint file: a mark, the format, the work's identity, and a checksum.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <vector>

namespace epigrid::host {

/// Throws std::system_error.
void write_sealed(const std::filesystem::path& path, std::uint32_t identity,
                  const std::vector<std::string_view>& parts);

/// Passes on the content. Throws InputError, naming the file, if it cannot be read, is damaged, is
/// from a newer version or belongs to other work, and also if `read` throws Damaged.
void read_sealed(const std::filesystem::path& path, std::optional<std::uint32_t> identity,
                 const std::function<void(std::string_view)>& read);

}  // namespace epigrid::host
