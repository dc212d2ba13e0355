// An ALNS for the permutation flow shop, with Taillard's way of trying all positions. flow_shop.py is its port.
// Usage: flow_shop SEED ITERATIONS < INSTANCE. It prints the best makespan and the CPU seconds of the search.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <ctime>
#include <iostream>
#include <numeric>
#include <random>
#include <vector>

using Jobs = std::vector<int>;
const int MACHINES = 10, REMOVALS = 4;
std::vector<std::vector<int>> times;
std::mt19937_64 rng;

struct Solution {
    Jobs order, removed;
};

double uniform() { return (rng() >> 11) * 0x1.0p-53; }

// Row i has the time at which each machine has finished the first i jobs.
std::vector<int> heads(const Jobs& jobs) {
    std::vector<int> done((jobs.size() + 1) * MACHINES);
    for (size_t i = 0; i < jobs.size(); i++)
        for (int m = 0, t = 0; m < MACHINES; m++)
            done[(i + 1) * MACHINES + m] = t = std::max(t, done[i * MACHINES + m]) + times[jobs[i]][m];
    return done;
}

// Row i has the time from the start of job i on each machine to the end.
std::vector<int> tails(const Jobs& jobs) {
    std::vector<int> left((jobs.size() + 1) * MACHINES);
    for (int i = int(jobs.size()) - 1; i >= 0; i--)
        for (int m = MACHINES - 1, t = 0; m >= 0; m--)
            left[i * MACHINES + m] = t = std::max(t, left[(i + 1) * MACHINES + m]) + times[jobs[i]][m];
    return left;
}

int makespan(const Solution& s) { return heads(s.order).back(); }

void take_out(Solution& s, const Jobs& positions) {
    Jobs kept;
    for (int i : positions) s.removed.push_back(s.order[i]);
    for (int i = 0; i < int(s.order.size()); i++)
        if (std::find(positions.begin(), positions.end(), i) == positions.end()) kept.push_back(s.order[i]);
    s.order = kept;
}

void random_jobs(Solution& s) {
    Jobs positions(s.order.size());
    std::iota(positions.begin(), positions.end(), 0);
    std::shuffle(positions.begin(), positions.end(), rng);
    positions.resize(REMOVALS);
    take_out(s, positions);
}

void long_jobs(Solution& s) {
    std::vector<double> keys;
    for (int job : s.order) keys.push_back(-std::accumulate(times[job].begin(), times[job].end(), 0) * uniform());
    Jobs positions(s.order.size());
    std::iota(positions.begin(), positions.end(), 0);
    std::sort(positions.begin(), positions.end(), [&](int a, int b) { return keys[a] < keys[b]; });
    positions.resize(REMOVALS);
    take_out(s, positions);
}

void best_insertion(Solution& s) {
    for (int job : s.removed) {
        std::vector<int> done = heads(s.order), left = tails(s.order), spans;
        for (size_t i = 0; i <= s.order.size(); i++) {
            int t = 0, span = 0;
            for (int m = 0; m < MACHINES; m++) {
                t = std::max(t, done[i * MACHINES + m]) + times[job][m];
                span = std::max(span, t + left[i * MACHINES + m]);
            }
            spans.push_back(span);
        }
        s.order.insert(s.order.begin() + (std::min_element(spans.begin(), spans.end()) - spans.begin()), job);
    }
    s.removed.clear();
}

int main(int, char** arguments) {
    rng.seed(std::stoul(arguments[1]));
    const long iterations = std::stol(arguments[2]);
    int n;
    std::cin >> n;
    times.assign(n, std::vector<int>(MACHINES));
    for (auto& row : times)
        for (int& time : row) std::cin >> time;

    const std::clock_t began = std::clock();
    Solution current{{}, Jobs(n)};
    std::iota(current.removed.begin(), current.removed.end(), 0);
    best_insertion(current);
    Solution best = current, candidate;
    double current_cost = makespan(current), best_cost = current_cost, temperature = 0.01 * current_cost;
    const double cooling = std::pow(0.02, 1.0 / iterations);
    for (long done = 0; done < iterations; done++, temperature *= cooling) {
        candidate = current;
        if (uniform() < 0.5) random_jobs(candidate);
        else long_jobs(candidate);
        best_insertion(candidate);
        double tried = makespan(candidate);
        if (tried < best_cost) best = candidate, best_cost = tried;
        if (tried <= current_cost - temperature * std::log(1 - uniform())) current = candidate, current_cost = tried;
    }
    std::printf("%d %f\n", makespan(best), double(std::clock() - began) / CLOCKS_PER_SEC);
}
