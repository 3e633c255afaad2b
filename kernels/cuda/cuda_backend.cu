// Shares jobs between devices. Each has a host thread, and takes batches as it comes free.
#include "kernels/cuda/batch.cuh"

namespace epigrid::kernels {
namespace {

/// Hands out batches of jobs to the devices' threads.
class JobQueue {
 public:
  JobQueue(std::span<const Job> jobs, const Hooks& hooks) : left_(jobs), hooks_(hooks) {}

  /// Empty at the end. A batch moves in step, so a job that is resumed comes alone, unless all
  /// go on from one step. Those with snapshots come first in a batch.
  std::span<const Job> take(std::size_t most) {
    const std::lock_guard lock(mutex_);
    if (left_.empty() || hooks_.stopping()) return {};
    const auto comes_alone = [&](const Job& job) {
      return hooks_.leg.resume_step == kNever && hooks_.resumes(job);
    };
    const std::size_t end = comes_alone(left_.front()) ? 1 : std::min(most, left_.size());
    std::size_t count = 1;
    while (count < end && !comes_alone(left_[count]) &&
           (left_[count - 1].takes_snapshots || !left_[count].takes_snapshots))
      ++count;
    return std::exchange(left_, left_.subspan(count)).first(count);
  }

  void close() {
    const std::lock_guard lock(mutex_);
    left_ = {};
  }

 private:
  std::span<const Job> left_;
  const Hooks& hooks_;
  std::mutex mutex_;
};

/// One device's threads and memory, which last from run to run.
class DeviceWorker {
 public:
  DeviceWorker(int device, int host_threads, u64 free_bytes)
      : device_(device), free_bytes_(free_bytes), host_threads_{host_threads} {}
  ~DeviceWorker() {
    feeder_.submit([this] { memory_.reset(); }).wait();
  }
  DeviceWorker(const DeviceWorker&) = delete;
  DeviceWorker& operator=(const DeviceWorker&) = delete;

  /// Before this took any.
  u64 free_bytes() const { return free_bytes_; }

  std::future<void> start(const gpu::Demand& demand, const gpu::Layout& layout, const Hooks& hooks,
                          JobQueue& queue) {
    return feeder_.submit([&, this] {
      try {
        work(demand, layout, hooks, queue);
      } catch (...) {
        queue.close();  // The other devices stop after their present batches.
        memory_.reset();
        throw;
      }
    });
  }

 private:
  struct Memory {
    explicit Memory(const gpu::Layout& layout) : made_for(layout) {}

    gpu::Layout made_for;
    gpu::DeviceTables tables;
    std::deque<gpu::Batch> batches;
  };

  void work(const gpu::Demand& demand, const gpu::Layout& layout, const Hooks& hooks,
            JobQueue& queue) {
    EPIGRID_CHECK(cudaSetDevice, device_);
    if (!memory_ || !memory_->made_for.has_room_for(layout)) {
      memory_.emplace(layout);
      for (u32 i = 0; i < layout.batches; ++i) memory_->batches.emplace_back(layout, host_threads_);
    }
    memory_->tables.upload(demand);
    const gpu::PlanOnDevice plan{demand, layout, memory_->tables, hooks};
    for (bool busy = true; busy;) {
      busy = false;
      for (gpu::Batch& batch : memory_->batches) {
        if (!batch.idle()) batch.poll();
        if (batch.idle()) {
          if (const auto jobs = queue.take(layout.capacity); !jobs.empty()) batch.start(plan, jobs);
        }
        busy = busy || !batch.idle();
      }
    }
    for (gpu::Batch& batch : memory_->batches) batch.finish();
  }

  int device_;
  u64 free_bytes_;
  gpu::HostThreads host_threads_;
  std::optional<Memory> memory_;
  gpu::WorkerThread feeder_;
};

class CudaBackend final : public Backend {
 public:
  explicit CudaBackend(CudaOptions options)
      : options_(std::move(options)), workers_(options_.devices.size()) {}
  ~CudaBackend() override {
    if (fork_problem().empty()) return;
    // A forked child has neither the threads to join nor the devices to free.
    for (std::unique_ptr<DeviceWorker>& worker : workers_) std::ignore = worker.release();
  }
  CudaBackend(const CudaBackend&) = delete;
  CudaBackend& operator=(const CudaBackend&) = delete;

  std::string name() const override { return "cuda"; }

  std::string hardware() const override {
    std::string names;
    for (const CudaDevice& device : options_.devices)
      names += (names.empty() ? "" : ", ") + device.name;
    return names;
  }

  std::string obstacle(const Plan& plan, const ParameterSet& parameters) const override {
    const gpu::Demand demand(plan, parameters);
    return shares_of(demand, 1).empty() ? lack_of_memory(demand) : "";
  }

  double memory_needed(const Plan& plan, const ParameterSet& parameters,
                       u64 job_count) const override {
    double records = 0;
    double lattices = 0;
    double summaries = 0;
    for (const Share& share : shares_of({plan, parameters}, job_count)) {
      const gpu::Layout& layout = share.layout;
      records +=
          layout.batches * layout.capacity + std::min<u32>(options_.host_threads, layout.capacity);
      // An ensemble's records, with their arrivals, are all made at once.
      summaries += 1.0 * layout.batches * layout.capacity *
                   static_cast<double>(gpu::Gathering::bytes_for_job(layout.shape) +
                                       layout.shape.arrival_words * sizeof(u32));
      // Snapshots on their way, and one replicate that is being saved.
      lattices += layout.batches * gpu::kWindowsInFlight * layout.most_with_snapshots + 1 +
                  parameters.lagged_planes() / 2.0;
    }
    return summaries + records * (record_bytes(plan) + sizeof(Outcome)) +
           lattices *
               static_cast<double>(plan.geometry.words() * plan.model.plane_count * sizeof(u32));
  }

  void run(std::span<const Job> jobs, const Hooks& hooks) override {
    for_stretches(
        jobs, [](const Job& a, const Job& b) { return a.plan == b.plan; },
        [&](std::span<const Job> alike) { run_alike(alike, hooks); });
  }

 private:
  struct Share {
    std::size_t device;  ///< Its place in the options.
    u64 free_bytes;
    gpu::Layout layout;
  };

  u64 free_memory(std::size_t device) const {
    // Every use of the back end comes here first.
    if (const std::string problem = fork_problem(); !problem.empty())
      throw std::runtime_error("cannot use CUDA: " + problem);
    if (workers_[device]) return workers_[device]->free_bytes();
    std::size_t free_bytes = 0;
    std::size_t total = 0;
    EPIGRID_CHECK(cudaSetDevice, options_.devices[device].index);
    EPIGRID_CHECK(cudaMemGetInfo, &free_bytes, &total);
    return free_bytes;
  }

  std::string lack_of_memory(const gpu::Demand& demand) const {
    const CudaDevice& device = options_.devices.front();
    const u64 free_bytes = free_memory(0);
    const u64 needed = gpu::lay_out(demand, 1, device, free_bytes, options_).least_bytes;
    return "it needs " + std::to_string(divide_up(needed, 1 << 20)) + " MiB of GPU memory, and " +
           device.name + " has " + std::to_string(free_bytes >> 20) + " MiB free";
  }

  /// Leaves out the devices that cannot hold one replicate.
  std::vector<Share> shares_of(const gpu::Demand& demand, u64 job_count) const {
    const u64 each = divide_up(job_count, options_.devices.size());
    std::vector<Share> shares;
    for (std::size_t d = 0; d < options_.devices.size() && shares.size() < job_count; ++d) {
      const u64 free_bytes = free_memory(d);
      const gpu::Layout layout =
          gpu::lay_out(demand, each, options_.devices[d], free_bytes, options_);
      if (layout.batches != 0) shares.push_back({d, free_bytes, layout});
    }
    return shares;
  }

  void run_alike(std::span<const Job> jobs, const Hooks& hooks) {
    const gpu::Demand demand(jobs);
    const std::vector<Share> shares = shares_of(demand, jobs.size());
    if (shares.empty())
      throw std::runtime_error("the lattice does not fit: " + lack_of_memory(demand));
    for (const Share& share : shares) {
      if (workers_[share.device]) continue;
      workers_[share.device] = std::make_unique<DeviceWorker>(
          options_.devices[share.device].index, options_.host_threads, share.free_bytes);
    }
    JobQueue queue(jobs, hooks);
    std::vector<std::future<void>> running;
    running.reserve(shares.size());
    for (const Share& share : shares)
      running.push_back(workers_[share.device]->start(demand, share.layout, hooks, queue));
    for (const std::future<void>& device : running) device.wait();
    for (std::future<void>& device : running) device.get();
    if (hooks.stopping()) throw Stopped();
  }

  CudaOptions options_;
  std::vector<std::unique_ptr<DeviceWorker>> workers_;  ///< By device, from its first run on.
};

}  // namespace

std::unique_ptr<Backend> make_cuda_backend(const CudaOptions& options) {
  if (options.devices.empty()) throw std::invalid_argument("the CUDA back end needs a device");
  return std::make_unique<CudaBackend>(options);
}

}  // namespace epigrid::kernels
