// Forward-looking new-Keynesian economy; the bank dislikes a volatile rate.

var
    pi       $\pi$                (long_name='inflation, percent a year')
    x        $x$                  (long_name='output gap, percent')
    i        $i$                  (long_name='policy rate, percent a year')
    z_pi     $z^{\pi}$            (long_name='cost push, percent a year')
    z_x      $z^{x}$              (long_name='demand shift, percent')
    z_i      $z^{i}$              (long_name='shift in the preferred rate, percentage points');

varexo
    e_pi     $\varepsilon^{\pi}$  (long_name='cost-push shock')
    e_x      $\varepsilon^{x}$    (long_name='demand shock')
    e_i      $\varepsilon^{i}$    (long_name='policy shock');

parameters
    beta     $\beta$              (long_name='discount factor')
    kappa    $\kappa$             (long_name='slope of the Phillips curve')
    sigma    $\sigma$             (long_name='response of demand to the real rate')
    rho_pi   $\rho_{\pi}$         (long_name='persistence of the cost push')
    rho_x    $\rho_{x}$           (long_name='persistence of the demand shift')
    rho_i    $\rho_{i}$           (long_name='persistence of the preferred-rate shift')
    lambda_x $\lambda_{x}$        (long_name='the output gap')
    lambda_i $\lambda_{i}$        (long_name='the level of the policy rate')
    sd_pi    $\sigma_{\pi}$       (long_name='size of the cost-push shock')
    sd_x     $\sigma_{x}$         (long_name='size of the demand shock')
    sd_i     $\sigma_{i}$         (long_name='size of the policy shock');

beta = 0.99;
kappa = 0.1275;
sigma = 1;
rho_pi = 0.8;
rho_x = 0.5;
rho_i = 0.5;
lambda_x = 0.25;
lambda_i = 0.1;
sd_pi = 1;
sd_x = 1;
sd_i = 1;

model(linear);
[name='Phillips curve']
pi = beta*pi(+1) + kappa*x + z_pi;
[name='demand']
x = x(+1) - sigma*(i - pi(+1)) + z_x;
z_pi = rho_pi*z_pi(-1) + sd_pi*e_pi;
z_x = rho_x*z_x(-1) + sd_x*e_x;
z_i = rho_i*z_i(-1) + sd_i*e_i;
end;

shocks;
var e_pi = 1;
var e_x = 1;
var e_i = 1;
end;

planner_objective pi^2 + lambda_x*x^2 + lambda_i*(i - z_i)^2;
ramsey_model(instruments=(i), planner_discount=beta);

varobs pi x i;

// The next line makes the bounds below limit the search alone, so that intervals may pass them.
// ramsey-est: bounds = search
// name, start, lower bound, upper bound, prior, mean, standard deviation[, support]
estimated_params;
kappa,    0.1275,  1e-6, 2, gamma_pdf, 0.1, 0.09;
sigma,    1,       0.01, 5, gamma_pdf, 0.3, 0.28;
rho_pi,   0.8,     -0.999, 0.999, beta_pdf, 0.3, 0.4, -1, 1;
rho_x,    0.5,     -0.999, 0.999, beta_pdf, 0.3, 0.4, -1, 1;
rho_i,    0.5,     -0.999, 0.999, beta_pdf, 0.3, 0.4, -1, 1;
lambda_x, 0.25,    0, 1000, gamma_pdf, 0.5, 0.45;
lambda_i, 0.1,     1e-6, 1e4, gamma_pdf, 2, 1.8;
sd_pi,    1,       1e-3, 10, gamma_pdf, 0.6, 0.4;
sd_x,     1,       1e-3, 10, gamma_pdf, 0.6, 0.4;
sd_i,     1,       1e-3, 10, gamma_pdf, 0.6, 0.4;
end;
