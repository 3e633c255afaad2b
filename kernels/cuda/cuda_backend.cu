// Shares jobs between devices. Each has a host thread, and takes batches as it comes free.
#include "kernels/cuda/device_worker.cuh"

namespace epigrid::kernels {
namespace {

using gpu::DeviceWorker;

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

  std::string why_cannot_run(const Plan& plan, const ParameterSet& parameters) const override {
    const gpu::Demand demand(plan, parameters);
    return workers_for(demand, 1).empty() ? lack_of_memory(demand) : "";
  }

  double memory_needed(const Plan& plan, const ParameterSet& parameters,
                       u64 job_count) const override {
    double records = 0;
    double lattices = 0;
    double summaries = 0;
    const gpu::Demand demand(plan, parameters);
    const std::vector<DeviceWorker*> workers = workers_for(demand, job_count);
    for (DeviceWorker* const worker : workers) {
      if (plan.counts) {
        records += 2.0 * worker->count_capacity(demand, divide_up(job_count, workers.size()));
        lattices += 1 + parameters.kept_planes(plan) / static_cast<double>(plan.state_planes());
        continue;
      }
      const gpu::Layout layout = worker->layout_for(demand, divide_up(job_count, workers.size()));
      records +=
          layout.batches * layout.capacity + std::min<u32>(options_.host_threads, layout.capacity);
      // An ensemble's records, with their arrivals, are all made at once.
      summaries += 1.0 * layout.batches * layout.capacity *
                   static_cast<double>(gpu::Gathering::bytes_for_job(layout.shape) +
                                       layout.shape.arrival_words * sizeof(u32));
      // Snapshots on their way, and one replicate that is being saved.
      lattices += layout.batches * gpu::kWindowsInFlight * layout.max_with_snapshots + 1 +
                  parameters.kept_planes(plan) / 2.0;
    }
    return summaries + records * (record_bytes(plan) + sizeof(Outcome)) +
           lattices * static_cast<double>(plan.plane_words() * plan.state_planes() * sizeof(u32));
  }

  void run(std::span<const Job> jobs, const Hooks& given) override {
    Hooks hooks = given;
    // Among several devices a particle's parent is seldom on its own, so all go through the host.
    if (options_.devices.size() > 1) hooks.resampling = nullptr;
    for_stretches(
        jobs, [](const Job& a, const Job& b) { return a.plan == b.plan; },
        [&](std::span<const Job> alike) {
          std::vector<Job> left = run_alike(alike, hooks);
          if (left.empty()) return;
          left.insert(left.end(), alike.data() + alike.size(), jobs.data() + jobs.size());
          throw OutOfDeviceMemory("the lattice does not fit: " + lack_of_memory(gpu::Demand(alike)),
                                  std::move(left));
        });
  }

 private:
  DeviceWorker& worker(std::size_t device) const {
    // Every use of the back end comes here first.
    if (const std::string problem = fork_problem(); !problem.empty())
      throw std::runtime_error("cannot use CUDA: " + problem);
    if (!workers_[device])
      workers_[device] = std::make_unique<DeviceWorker>(options_.devices[device], options_);
    return *workers_[device];
  }

  std::string lack_of_memory(const gpu::Demand& demand) const {
    const u64 needed = gpu::bytes_needed(demand, 1);
    const DeviceWorker& first = worker(0);
    return "it needs " + std::to_string(divide_up(needed, 1 << 20)) + " MiB of GPU memory, and " +
           first.device().name +
           (first.ran_out_of_memory()
                ? " could not allocate that; other programs may be using it"
                : " has " + std::to_string(first.usable_bytes() >> 20) + " MiB free");
  }

  /// Returns the workers for the jobs, without the devices that cannot hold one replicate.
  std::vector<DeviceWorker*> workers_for(const gpu::Demand& demand, u64 job_count) const {
    const u64 needed = gpu::bytes_needed(demand, 1);
    std::vector<DeviceWorker*> workers;
    for (std::size_t d = 0; d < options_.devices.size() && workers.size() < job_count; ++d) {
      if (worker(d).usable_bytes() >= needed) workers.push_back(&worker(d));
    }
    return workers;
  }

  /// Returns the jobs that no device had memory for.
  std::vector<Job> run_alike(std::span<const Job> jobs, const Hooks& hooks) {
    const gpu::Demand demand(jobs);
    gpu::JobQueue queue(jobs, hooks);
    // A device that runs out of memory may put jobs back after the others have finished.
    for (u64 left = jobs.size(); left != 0; left = queue.left().size()) {
      const std::vector<DeviceWorker*> workers = workers_for(demand, left);
      if (workers.empty()) break;
      std::vector<std::future<void>> running;
      running.reserve(workers.size());
      for (DeviceWorker* const one : workers)
        running.push_back(one->start(demand, divide_up(left, workers.size()), hooks, queue));
      for (const std::future<void>& device : running) device.wait();
      for (std::future<void>& device : running) device.get();
      if (hooks.stopping()) throw Stopped();
    }
    return queue.left();
  }

  CudaOptions options_;
  /// A worker for each device, made at its first use.
  mutable std::vector<std::unique_ptr<DeviceWorker>> workers_;
};

}  // namespace

std::unique_ptr<Backend> make_cuda_backend(const CudaOptions& options) {
  if (options.devices.empty()) throw std::invalid_argument("the CUDA back end needs a device");
  return std::make_unique<CudaBackend>(options);
}

}  // namespace epigrid::kernels
