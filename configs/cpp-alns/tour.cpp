// An ALNS for the travelling salesman, as you might have written one. It knows nothing of railsweep.
// Usage: tour TOWNS_FILE NAME=VALUE...    with seed, iterations, adaptive, and a weight for each operator.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <functional>
#include <map>
#include <numeric>
#include <random>
#include <string>
#include <vector>

using Towns = std::vector<int>;
struct Plan { Towns tour, removed; };
struct Operator {
    std::string name, role;
    std::function<void(Plan&, int)> apply;
    double weight = 0, seconds = 0;
    long calls = 0, best = 0;
};

std::vector<std::vector<double>> distance;
std::mt19937 rng;

int below(int limit) { return rng() % limit; }
double uniform() { return (rng() + 0.5) / 4294967296.0; }
double detour(int from, int via, int to) { return distance[from][via] + distance[via][to] - distance[from][to]; }

double length(const Towns& tour) {
    double sum = distance[tour.back()][tour.front()];
    for (size_t i = 1; i < tour.size(); i++) sum += distance[tour[i - 1]][tour[i]];
    return sum;
}

// Removes the towns at the positions with the lowest ratings.
void remove_lowest(Plan& plan, int count, const std::function<double(int)>& rate) {
    std::vector<std::pair<double, int>> rated;
    for (size_t i = 0; i < plan.tour.size(); i++) rated.push_back({rate(i), plan.tour[i]});
    std::partial_sort(rated.begin(), rated.begin() + count, rated.end());
    for (int i = 0; i < count; i++) {
        plan.removed.push_back(rated[i].second);
        plan.tour.erase(std::find(plan.tour.begin(), plan.tour.end(), rated[i].second));
    }
    std::shuffle(plan.removed.begin(), plan.removed.end(), rng);
}

void remove_random(Plan& plan, int count) { remove_lowest(plan, count, [](int) { return uniform(); }); }

void remove_worst(Plan& plan, int count) {
    const Towns& t = plan.tour;
    int n = t.size();
    remove_lowest(plan, count, [&](int i) { return -uniform() * detour(t[(i + n - 1) % n], t[i], t[(i + 1) % n]); });
}

void remove_nearby(Plan& plan, int count) {
    int centre = plan.tour[below(plan.tour.size())];
    remove_lowest(plan, count, [&](int i) { return distance[centre][plan.tour[i]]; });
}

void remove_string(Plan& plan, int count) {
    int n = plan.tour.size(), first = below(n);
    remove_lowest(plan, count, [&](int i) { return (i + n - first) % n; });
}

void remove_single(Plan& plan, int) { remove_random(plan, 1); }

struct Gap { double cost = 1e300, second_cost = 1e300; int position = 0; };

Gap cheapest_gap(const Towns& tour, int town) {
    Gap gap;
    for (size_t i = 0; i < tour.size(); i++) {
        double cost = detour(i ? tour[i - 1] : tour.back(), town, tour[i]);
        if (cost < gap.cost) gap = {cost, gap.cost, int(i)};
        else gap.second_cost = std::min(gap.second_cost, cost);
    }
    return gap;
}

void insert_greedy(Plan& plan, int) {
    for (int town : plan.removed) plan.tour.insert(plan.tour.begin() + cheapest_gap(plan.tour, town).position, town);
}

void insert_regret(Plan& plan, int) {
    for (Towns& left = plan.removed; !left.empty();) {
        std::vector<Gap> gaps;
        for (int town : left) gaps.push_back(cheapest_gap(plan.tour, town));
        auto by_regret = [](const Gap& a, const Gap& b) { return a.second_cost - a.cost < b.second_cost - b.cost; };
        int chosen = std::max_element(gaps.begin(), gaps.end(), by_regret) - gaps.begin();
        plan.tour.insert(plan.tour.begin() + gaps[chosen].position, left[chosen]);
        left.erase(left.begin() + chosen);
    }
}

void insert_random(Plan& plan, int) {
    for (int town : plan.removed) plan.tour.insert(plan.tour.begin() + below(plan.tour.size()), town);
}

Operator& spin(std::vector<Operator>& operators, const std::string& role) {
    std::vector<double> weights;
    for (auto& one : operators) weights.push_back(one.role == role ? one.weight : 0);
    if (std::accumulate(weights.begin(), weights.end(), 0.0) <= 0) {
        std::fprintf(stderr, "No %s operator is on.\n", role.c_str());
        std::exit(1);
    }
    return operators[std::discrete_distribution<>(weights.begin(), weights.end())(rng)];
}

int main(int count, char** arguments) {
    std::map<std::string, std::string> options;
    for (int i = 2; i < count; i++) {
        std::string word = arguments[i];
        options[word.substr(0, word.find('='))] = word.substr(word.find('=') + 1);
    }
    std::vector<std::pair<double, double>> places;
    std::ifstream file(arguments[1]);
    for (double x, y; file >> x >> y;) places.push_back({x, y});
    for (auto [x, y] : places) {
        distance.emplace_back();
        for (auto [u, v] : places) distance.back().push_back(std::hypot(x - u, y - v));
    }
    std::vector<Operator> operators = {
        {"random", "destroy", remove_random}, {"worst", "destroy", remove_worst}, {"nearby", "destroy", remove_nearby},
        {"string", "destroy", remove_string}, {"single", "destroy", remove_single}, {"greedy", "repair", insert_greedy},
        {"regret", "repair", insert_regret}, {"scatter", "repair", insert_random},
    };
    for (auto& one : operators) one.weight = std::stod(options[one.name]);
    rng.seed(std::stoul(options["seed"]));

    Towns current(places.size());
    std::iota(current.begin(), current.end(), 0);
    double cost = length(current), best = cost;
    const long iterations = std::stol(options["iterations"]);
    for (long done = 0; done < iterations; done++) {
        Operator* chosen[] = {&spin(operators, "destroy"), &spin(operators, "repair")};
        Plan plan{current, {}};
        int size = 5 + below(26);
        for (Operator* one : chosen) {
            auto began = std::chrono::steady_clock::now();
            one->apply(plan, size);
            one->seconds += std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
        }
        double tried = length(plan.tour), temperature = 0.002 * best * (1 - double(done) / iterations);
        bool is_best = tried < best - 1e-9, is_better = tried < cost - 1e-9;
        for (Operator* one : chosen) {
            one->calls++;
            one->best += is_best;
            if (options["adaptive"] == "true") one->weight = 0.95 * one->weight + 0.05 * (is_better ? 5 : 0.2);
        }
        if (tried < cost - temperature * std::log(uniform())) current = plan.tour, cost = tried;
        best = std::min(best, cost);
    }

    std::printf(R"({"objective": %.6f, "attributes": {"towns": %zu}, "operators": [)", best, places.size());
    for (auto& one : operators)
        std::printf(R"(%s{"operator": "%s", "role": "%s", "calls": %ld, "best": %ld, "seconds": %.6f})",
                    &one == &operators[0] ? "" : ", ", one.name.c_str(), one.role.c_str(), one.calls, one.best, one.seconds);
    std::puts("]}");
}
