// Rudebusch and Svensson's backward-looking economy, with four quarterly lags.
// The lags of inflation sum to one, so the long-run Phillips curve is vertical.

var
    pi       $\pi$                (long_name='inflation, percent a year')
    x        $x$                  (long_name='output gap, percent')
    i        $i$                  (long_name='policy rate, percent a year')
    u        $u$                  (long_name='rate change less its preferred value, percentage points')
    z_i      $z^{i}$              (long_name='shift in the preferred rate, percentage points');

varexo
    e_pi     $\varepsilon^{\pi}$  (long_name='cost-push shock')
    e_x      $\varepsilon^{x}$    (long_name='demand shock')
    e_i      $\varepsilon^{i}$    (long_name='policy shock');

parameters
    beta     $\beta$              (long_name='discount factor')
    a_1      $a_1$                (long_name='weight of lag 1 in inflation')
    a_2      $a_2$                (long_name='weight of lag 2 in inflation')
    a_3      $a_3$                (long_name='weight of lag 3 in inflation')
    alpha    $\alpha$             (long_name='slope of the Phillips curve')
    b_1      $b_1$                (long_name='weight of lag 1 in the output gap')
    b_2      $b_2$                (long_name='weight of lag 2 in the output gap')
    sigma    $\sigma$             (long_name='response of demand to the real rate')
    rho_i    $\rho_{i}$           (long_name='persistence of the preferred-rate shift')
    lambda_x $\lambda_{x}$        (long_name='the output gap')
    lambda_i $\lambda_{i}$        (long_name='changes in the policy rate')
    sd_pi    $\sigma_{\pi}$       (long_name='size of the cost-push shock')
    sd_x     $\sigma_{x}$         (long_name='size of the demand shock')
    sd_i     $\sigma_{i}$         (long_name='size of the policy shock');

beta = 0.99;
a_1 = 0.70;
a_2 = -0.10;
a_3 = 0.28;
alpha = 0.14;
b_1 = 1.16;
b_2 = -0.25;
sigma = 0.10;
rho_i = 0.5;
lambda_x = 1;
lambda_i = 0.5;
sd_pi = 1.009;
sd_x = 0.819;
sd_i = 0.5;

model(linear);
# a_4 = 1 - a_1 - a_2 - a_3;
# mean_rate = (i(-1) + i(-2) + i(-3) + i(-4))/4;
# mean_inflation = (pi(-1) + pi(-2) + pi(-3) + pi(-4))/4;
[name='Phillips curve']
pi = a_1*pi(-1) + a_2*pi(-2) + a_3*pi(-3) + a_4*pi(-4) + alpha*x(-1) + sd_pi*e_pi;
[name='demand']
x = b_1*x(-1) + b_2*x(-2) - sigma*(mean_rate - mean_inflation) + sd_x*e_x;
u = i - i(-1) - z_i;
z_i = rho_i*z_i(-1) + sd_i*e_i;
end;

shocks;
var e_pi = 1;
var e_x = 1;
var e_i = 1;
end;

planner_objective pi^2 + lambda_x*x^2 + lambda_i*u^2;
ramsey_model(instruments=(i), planner_discount=beta);

varobs pi x i;

// The next line makes the bounds below limit the search alone, so that intervals may pass them.
// ramsey-est: bounds = search
// name, start, lower bound, upper bound, prior, mean, standard deviation[, support]
estimated_params;
a_1,      0.70,    -1, 2, normal_pdf, 0.5, 0.4;
a_2,      -0.10,   -1, 1, normal_pdf, 0, 0.3;
a_3,      0.28,    -1, 1, normal_pdf, 0, 0.3;
alpha,    0.14,    1e-6, 2, gamma_pdf, 0.1, 0.09;
b_1,      1.16,    -1, 2, normal_pdf, 1, 0.4;
b_2,      -0.25,   -1, 1, normal_pdf, 0, 0.3;
sigma,    0.10,    1e-6, 5, gamma_pdf, 0.3, 0.28;
rho_i,    0.5,     -0.999, 0.999, beta_pdf, 0.3, 0.4, -1, 1;
lambda_x, 1,       0, 1000, gamma_pdf, 0.5, 0.45;
lambda_i, 0.5,     1e-6, 1e4, gamma_pdf, 2, 1.8;
sd_pi,    1.009,   1e-3, 10, gamma_pdf, 0.6, 0.4;
sd_x,     0.819,   1e-3, 10, gamma_pdf, 0.6, 0.4;
sd_i,     0.5,     1e-3, 10, gamma_pdf, 0.6, 0.4;
end;
