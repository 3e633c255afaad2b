#include "host/store/saved_results.hpp"

#include <algorithm>
#include <utility>

namespace epigrid::host {

SavedResults::SavedResults(const Checkpoint& checkpoint, std::optional<int> rank)
    : checkpoint_(checkpoint),
      packs_points_(!checkpoint.manifest().grid.axes.empty()),
      rank_(rank),
      files_(checkpoint.files("points")) {
  std::ranges::sort(files_, std::greater(), &CheckpointFile::numbers);
  if (!files_.empty()) next_number_ = files_.front().numbers.front() + 1;
  for (std::uint32_t file = 0; file < files_.size(); ++file) {
    const std::size_t before = locations_.size();
    checkpoint.read(files_[file], [&](std::string_view bytes) {
      for (Decoder in(bytes); !in.at_end();) {
        const std::uint32_t point = in.whole(checkpoint.manifest().grid.points() - 1);
        const std::string_view part = in.text();
        if (part.empty()) throw CorruptData("a part is empty");
        locations_.push_back(
            {point, file, static_cast<std::uint64_t>(part.data() - bytes.data()), part.size()});
      }
    });
    std::reverse(locations_.begin() + before, locations_.end());
  }
  // "results-POINT" comes before "results-POINT-RANK", which it may have taken in already.
  std::vector<CheckpointFile> single = checkpoint.files("results");
  std::ranges::sort(single, {}, &CheckpointFile::numbers);
  for (CheckpointFile& file : single) {
    locations_.push_back({static_cast<std::uint32_t>(file.numbers.front()),
                          static_cast<std::uint32_t>(files_.size()), 0, 0});
    files_.push_back(std::move(file));
  }
  std::ranges::stable_sort(locations_, {}, &Location::point);
}

std::span<const SavedResults::Location> SavedResults::locations_of(std::uint32_t point) const {
  return std::span(std::ranges::lower_bound(locations_, point, {}, &Location::point),
                   std::ranges::upper_bound(locations_, point, {}, &Location::point));
}

void SavedResults::read(const Location& location,
                        const std::function<void(std::string_view)>& use) const {
  if (location.size == 0) return checkpoint_.read(files_[location.file], use);
  read_checksummed_part(checkpoint_.path_of(files_[location.file]), location.offset, location.size,
                        use);
}

std::optional<Results> SavedResults::load(std::uint32_t point) const {
  std::optional<Results> all;
  for (const Location& location : locations_of(point)) {
    read(location, [&](std::string_view bytes) {
      Results part = decode_results(bytes);
      // Format 1 kept a sweep's first and last counts, which nothing shows.
      for (PolicyResults& policy : part.policies) {
        if (packs_points_) policy.series = {};
      }
      if (!all) {
        all = std::move(part);
      } else if (!all->contains(part) && !all->absorb(part)) {
        throw CorruptData("it does not fit the other results");
      }
    });
  }
  return all;
}

CheckpointFile SavedResults::next_file() const {
  CheckpointFile file{packs_points_ ? "points" : "results", {packs_points_ ? next_number_ : 0}};
  if (rank_) file.numbers.push_back(*rank_);
  return file;
}

std::string SavedResults::head_of(const Part& part) const {
  Encoder head;
  if (packs_points_) {
    head.whole(part.point);
    head.whole(part.encoded.size());
  }
  return head.bytes;
}

void SavedResults::add(Part part) {
  const std::lock_guard lock(mutex_);
  if (packs_points_) {
    (added_ += head_of(part)) += part.encoded;
  } else {
    added_ = std::move(part.encoded);
  }
}

void SavedResults::write(const std::vector<Part>& growing) {
  // Each write repeats the open file, so that is closed before it takes long.
  constexpr std::size_t kMaxRepeated = 2 << 20;
  {
    const std::lock_guard lock(mutex_);
    if (added_.empty() && growing.empty()) return;
    if (!added_.empty()) in_open_file_.push_back(std::exchange(added_, {}));
  }
  std::size_t repeated = 0;
  for (const std::string& bytes : in_open_file_) repeated += bytes.size();
  checkpoint_.write(next_file(), [&](const Put& put) {
    // Growing parts come first, since one may have been added whole meanwhile. A run then needs
    // only that.
    for (const Part& part : growing) {
      if (!packs_points_ && !in_open_file_.empty()) break;
      put(head_of(part));
      put(part.encoded);
    }
    for (const std::string& bytes : in_open_file_) put(bytes);
  });
  if (packs_points_ && repeated < kMaxRepeated) return;
  in_open_file_.clear();
  ++next_number_;
}

void SavedResults::compact() const {
  if (files_.empty() || (files_.size() == 1 && files_.front().kind == next_file().kind &&
                         files_.front().numbers.size() == 1))
    return;
  replace_all([&](std::uint32_t point) {
    const std::span<const Location> locations = locations_of(point);
    std::string encoded;
    if (locations.size() == 1 && locations.front().size != 0) {
      read(locations.front(), [&](std::string_view bytes) { encoded = bytes; });
    } else if (!locations.empty()) {
      encoded = encode(*load(point));
    }
    return encoded;
  });
}

void SavedResults::replace_all(const std::function<std::string(std::uint32_t)>& encoded) const {
  const CheckpointFile target = next_file();
  checkpoint_.write(target, [&](const Put& put) {
    for (std::uint32_t point = 0; point < checkpoint_.manifest().grid.points(); ++point) {
      const Part part{point, encoded(point)};
      if (part.encoded.empty()) continue;
      put(head_of(part));
      put(part.encoded);
    }
  });
  for (const CheckpointFile& file : files_) {
    if (file.kind != target.kind || file.numbers != target.numbers) checkpoint_.remove(file);
  }
}

}  // namespace epigrid::host
