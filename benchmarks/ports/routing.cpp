// An ALNS for capacitated vehicle routing. routing.py is its port.
// Usage: routing SEED ITERATIONS < INSTANCE. It prints the best cost and the CPU seconds of the search.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <ctime>
#include <iostream>
#include <numeric>
#include <random>
#include <vector>

struct Problem {
    int n, capacity, vehicles;
    std::vector<int> demand;
    std::vector<std::vector<double>> dist;
    std::vector<std::vector<int>> nearest;
};

struct Solution {
    std::vector<std::vector<int>> routes;
    std::vector<int> load, route_of, removed;
};

std::mt19937_64 rng;

int integer(int low, int high) { return std::uniform_int_distribution<int>(low, high - 1)(rng); }
double uniform() { return (rng() >> 11) * 0x1.0p-53; }

int node(const Solution& s, int r, int i) { return i >= 0 && i < int(s.routes[r].size()) ? s.routes[r][i] : 0; }

double cost(const Problem& p, const Solution& s) {
    double total = 0;
    for (int r = 0; r < p.vehicles; r++)
        for (int i = 0; i <= int(s.routes[r].size()); i++) total += p.dist[node(s, r, i - 1)][node(s, r, i)];
    return total;
}

void remove_customer(const Problem& p, Solution& s, int c) {
    int r = s.route_of[c];
    if (r < 0) return;
    s.routes[r].erase(std::find(s.routes[r].begin(), s.routes[r].end(), c));
    s.load[r] -= p.demand[c];
    s.route_of[c] = -1;
    s.removed.push_back(c);
}

void random_removal(const Problem& p, Solution& s) {
    for (int k = integer(5, 21); k > 0; k--) remove_customer(p, s, integer(1, p.n));
}

void related_removal(const Problem& p, Solution& s) {
    int centre = integer(1, p.n), count = integer(5, 21);
    for (int k = 0; k < count; k++)
        if (uniform() < 0.9) remove_customer(p, s, p.nearest[centre][k]);
}

double detour(const Problem& p, const Solution& s, int r, int i, int c) {
    int a = node(s, r, i - 1), b = node(s, r, i);
    return p.dist[a][c] + p.dist[c][b] - p.dist[a][b];
}

void greedy_insertion(const Problem& p, Solution& s) {
    std::shuffle(s.removed.begin(), s.removed.end(), rng);
    for (int c : s.removed) {
        double best = INFINITY;
        int best_r = 0, best_i = 0;
        for (int r = 0; r < p.vehicles; r++) {
            if (s.load[r] + p.demand[c] > p.capacity) continue;
            for (int i = 0; i <= int(s.routes[r].size()); i++) {
                double delta = detour(p, s, r, i, c);
                if (delta < best) best = delta, best_r = r, best_i = i;
            }
        }
        s.routes[best_r].insert(s.routes[best_r].begin() + best_i, c);
        s.load[best_r] += p.demand[c];
        s.route_of[c] = best_r;
    }
    s.removed.clear();
}

int main(int, char** arguments) {
    rng.seed(std::stoul(arguments[1]));
    const long iterations = std::stol(arguments[2]);
    Problem p;
    std::cin >> p.n;
    std::vector<double> x(p.n), y(p.n);
    p.demand.resize(p.n);
    for (int c = 0; c < p.n; c++) std::cin >> x[c] >> y[c] >> p.demand[c];

    const std::clock_t began = std::clock();
    p.capacity = 100;
    p.vehicles = std::accumulate(p.demand.begin(), p.demand.end(), 0) / 80 + 1;
    for (int a = 0; a < p.n; a++) {
        std::vector<double> row;
        for (int b = 0; b < p.n; b++) row.push_back(std::hypot(x[a] - x[b], y[a] - y[b]));
        std::vector<int> order(p.n - 1);
        std::iota(order.begin(), order.end(), 1);
        std::sort(order.begin(), order.end(), [&](int b, int c) { return row[b] < row[c]; });
        p.dist.push_back(row);
        p.nearest.push_back(order);
    }
    Solution current{std::vector<std::vector<int>>(p.vehicles), std::vector<int>(p.vehicles), std::vector<int>(p.n, -1)};
    for (int c = 1; c < p.n; c++) current.removed.push_back(c);
    greedy_insertion(p, current);

    Solution best = current, candidate;
    double current_cost = cost(p, current), best_cost = current_cost, temperature = 0.01 * current_cost;
    const double cooling = std::pow(0.02, 1.0 / iterations);
    for (long done = 0; done < iterations; done++, temperature *= cooling) {
        candidate = current;
        if (uniform() < 0.5) random_removal(p, candidate);
        else related_removal(p, candidate);
        greedy_insertion(p, candidate);
        double tried = cost(p, candidate);
        if (tried < best_cost) best = candidate, best_cost = tried;
        if (tried <= current_cost - temperature * std::log(1 - uniform())) current = candidate, current_cost = tried;
    }
    std::printf("%f %f\n", cost(p, best), double(std::clock() - began) / CLOCKS_PER_SEC);
}
