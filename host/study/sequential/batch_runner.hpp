// Runs the batches of a study that chooses each from the results of the last. It shares them among
// ranks, saves them, and shows how far the study is.
#pragma once

#include <chrono>

#include "host/store/journal.hpp"
#include "host/study/study.hpp"

namespace epigrid::host {

class BatchRunner {
 public:
  /// Loads any journal from the checkpoint. `ranks` may be null, and so may `checkpoint`, which
  /// only the leader has. All ranks make the same calls, and get the same numbers.
  BatchRunner(const RunControl& control, Communicator* ranks, const Checkpoint* checkpoint);

  /// A batch of items that are independent of each other, and give `width` numbers each.
  struct Request {
    /// Identifies the batch's inputs. A saved batch is reused only if its description matches.
    std::string_view description;
    std::size_t items;
    std::size_t width;
    std::size_t at_once;  ///< The items to run between checks for saving and stopping.
    double done;          ///< The fraction of the study that is done after this batch.
  };
  /// A function that fills in the numbers of the items from `first` on, and returns its cell
  /// updates.
  using Items = std::function<std::uint64_t(std::size_t first, std::span<double> numbers)>;

  /// Returns `width` numbers for each item, from the journal if the batch was saved.
  std::vector<double> run(const Request& request, const Items& items);
  /// A function like Items that also fills in some bytes for each item.
  using ItemsWithBytes = std::function<std::uint64_t(std::size_t first, std::span<double> numbers,
                                                     std::span<std::string> attachments)>;
  /// Returns the numbers and the bytes of each item. The reference lasts until the next batch.
  const Journal::Batch& run_with_bytes(const Request& request, const ItemsWithBytes& items);
  /// Whether the study has been asked to stop. The engine polls this, so that long jobs can be
  /// stopped.
  bool is_stopping() const { return control_.stop != nullptr && *control_.stop; }
  /// Saves the journal to the checkpoint, if it has changed.
  void save();
  /// Returns the cell updates and the time so far, without the back end's name and hardware.
  Work work() const;

 private:
  using Clock = std::chrono::steady_clock;

  const Journal::Batch& complete(const Request& request, const ItemsWithBytes& items,
                                 bool has_bytes);
  void extend(Journal::Batch& batch, const Request& request, const ItemsWithBytes& items,
              bool has_bytes);

  const RunControl& control_;
  Communicator* ranks_;
  const Checkpoint* checkpoint_;
  Journal journal_;
  std::size_t next_ = 0;
  bool has_unsaved_changes_ = false;
  double done_ = 0;
  Work own_;
  Clock::time_point saved_at_ = Clock::now();
};

/// Returns the work of one job, in cell updates of a large bit-sliced lattice.
double job_cost(const kernels::Plan& plan);

/// Returns how many jobs of a plan keep the engine busy for a moment.
std::size_t jobs_at_once(const Engine& engine, const kernels::Plan& plan);

}  // namespace epigrid::host
