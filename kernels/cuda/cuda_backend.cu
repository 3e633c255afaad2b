// Shares an ensemble between devices. Each has a host thread, and takes batches as it comes free.
#include <future>
#include <mutex>

#include "kernels/cuda/batch.cuh"

namespace epigrid::kernels {
namespace {

struct Worker {
  int device;
  gpu::Layout layout;
};

/// Hands out runs of jobs to the devices' threads.
class JobQueue {
 public:
  explicit JobQueue(const Workload& workload) : workload_(workload) {}

  /// The first job and the count, which is 0 at the end. A batch moves in step, so a job that was
  /// saved midway comes alone.
  std::pair<u64, u32> take(u32 most) {
    const std::lock_guard lock(mutex_);
    const u64 first = next_;
    const u64 end =
        closed_ || workload_.stopping() ? first : std::min(first + most, workload_.job_count());
    while (next_ < end && !workload_.has_state(workload_.job(next_))) ++next_;
    if (next_ == first && first < end) ++next_;
    return {first, static_cast<u32>(next_ - first)};
  }

  void close() {
    const std::lock_guard lock(mutex_);
    closed_ = true;
  }

 private:
  const Workload& workload_;
  std::mutex mutex_;
  u64 next_ = 0;
  bool closed_ = false;
};

class CudaBackend final : public Backend {
 public:
  explicit CudaBackend(CudaOptions options) : options_(std::move(options)) {}

  std::string name() const override { return "cuda"; }

  std::string hardware() const override {
    std::string names;
    for (const CudaDevice& device : options_.devices)
      names += (names.empty() ? "" : ", ") + device.name;
    return names;
  }

  std::string obstacle(const Plan& plan) const override {
    if (!workers_for(plan, 1).empty()) return "";
    const CudaDevice& device = options_.devices.front();
    const u64 free_bytes = free_memory(device);
    return "it needs " +
           std::to_string(divide_up(gpu::lay_out(plan, 1, device, free_bytes, options_).least_bytes,
                                    1 << 20)) +
           " MiB of GPU memory, and " + device.name + " has " + std::to_string(free_bytes >> 20) +
           " MiB free";
  }

  double memory_needed(const Plan& plan, u64 job_count) const override {
    double records = 0;
    double lattices = 0;
    for (const Worker& worker : workers_for(plan, job_count)) {
      records += worker.layout.batches * worker.layout.capacity +
                 std::min<u32>(options_.host_threads, worker.layout.capacity);
      // Snapshots on their way, and one replicate that is being saved.
      lattices +=
          worker.layout.batches * gpu::kWindowsInFlight * worker.layout.most_with_snapshots + 1 +
          plan.lagged_planes() / 2.0;
    }
    return records * (record_bytes(plan) + sizeof(Outcome)) +
           lattices *
               static_cast<double>(plan.geometry.words() * plan.model.plane_count * sizeof(u32));
  }

  void run(const Plan& plan, Workload& workload) const override {
    const std::vector<Worker> workers = workers_for(plan, workload.job_count());
    if (workers.empty()) throw std::runtime_error("the lattice does not fit: " + obstacle(plan));
    JobQueue queue(workload);
    std::vector<std::future<void>> threads;
    threads.reserve(workers.size());
    for (const Worker& worker : workers) {
      threads.push_back(std::async(std::launch::async, [&] {
        try {
          work(worker, plan, workload, queue);
        } catch (...) {
          queue.close();  // The other devices stop after their present batches.
          throw;
        }
      }));
    }
    for (std::future<void>& thread : threads) thread.get();
    if (workload.stopping()) throw Stopped();
  }

 private:
  static u64 free_memory(const CudaDevice& device) {
    // Every use of the back end comes here first.
    if (const std::string problem = fork_problem(); !problem.empty())
      throw std::runtime_error("cannot use CUDA: " + problem);
    std::size_t free_bytes = 0;
    std::size_t total = 0;
    EPIGRID_CHECK(cudaSetDevice, device.index);
    EPIGRID_CHECK(cudaMemGetInfo, &free_bytes, &total);
    return free_bytes;
  }

  /// Leaves out the devices that cannot hold one replicate.
  std::vector<Worker> workers_for(const Plan& plan, u64 job_count) const {
    const u64 share = divide_up(job_count, options_.devices.size());
    std::vector<Worker> workers;
    for (const CudaDevice& device : options_.devices) {
      if (workers.size() == job_count) break;
      const gpu::Layout layout = gpu::lay_out(plan, share, device, free_memory(device), options_);
      if (layout.batches != 0) workers.push_back({device.index, layout});
    }
    return workers;
  }

  void work(const Worker& worker, const Plan& plan, Workload& workload, JobQueue& queue) const {
    EPIGRID_CHECK(cudaSetDevice, worker.device);
    const gpu::DeviceTables tables(plan);
    gpu::HostThreads host_threads{options_.host_threads};
    std::deque<gpu::Batch> batches;
    for (u32 i = 0; i < worker.layout.batches; ++i) {
      batches.emplace_back(plan, worker.layout, tables, workload, host_threads);
    }
    for (bool busy = true; busy;) {
      busy = false;
      for (gpu::Batch& batch : batches) {
        if (!batch.idle()) batch.tend();
        if (batch.idle()) {
          const auto [first, count] = queue.take(worker.layout.capacity);
          if (count != 0) batch.start(first, count);
        }
        busy = busy || !batch.idle();
      }
    }
    for (gpu::Batch& batch : batches) batch.finish();
  }

  CudaOptions options_;
};

}  // namespace

std::unique_ptr<Backend> make_cuda_backend(const CudaOptions& options) {
  if (options.devices.empty()) throw std::invalid_argument("the CUDA back end needs a device");
  return std::make_unique<CudaBackend>(options);
}

}  // namespace epigrid::kernels
