// The hybrid economy, with an inflation target and a neutral rate that drift.

var
    pi       $\pi$                (long_name='inflation, percent a year')
    x        $x$                  (long_name='output gap, percent')
    i        $i$                  (long_name='policy rate, percent a year')
    u        $u$                  (long_name='rate change less its preferred value, percentage points')
    z_pi     $z^{\pi}$            (long_name='cost push, percent a year')
    z_x      $z^{x}$              (long_name='demand shift, percent')
    z_i      $z^{i}$              (long_name='shift in the preferred rate, percentage points')
    target   $\pi^{T}$            (long_name='drift in the inflation target, percent a year')
    neutral  $r^{N}$              (long_name='drift in the neutral real rate, percent a year');

varexo
    e_pi     $\varepsilon^{\pi}$  (long_name='cost-push shock')
    e_x      $\varepsilon^{x}$    (long_name='demand shock')
    e_i      $\varepsilon^{i}$    (long_name='policy shock')
    e_target $\varepsilon^{T}$    (long_name='shock to the target')
    e_neutral $\varepsilon^{N}$   (long_name='shock to the neutral rate');

parameters
    beta     $\beta$              (long_name='discount factor')
    kappa    $\kappa$             (long_name='slope of the Phillips curve')
    sigma    $\sigma$             (long_name='response of demand to the real rate')
    omega_pi $\omega_{\pi}$       (long_name='forward-looking share of inflation')
    omega_x  $\omega_{x}$         (long_name='forward-looking share of demand')
    rho_pi   $\rho_{\pi}$         (long_name='persistence of the cost push')
    rho_x    $\rho_{x}$           (long_name='persistence of the demand shift')
    rho_i    $\rho_{i}$           (long_name='persistence of the preferred-rate shift')
    lambda_x $\lambda_{x}$        (long_name='the output gap')
    lambda_i $\lambda_{i}$        (long_name='changes in the policy rate')
    sd_pi    $\sigma_{\pi}$       (long_name='size of the cost-push shock')
    sd_x     $\sigma_{x}$         (long_name='size of the demand shock')
    sd_i     $\sigma_{i}$         (long_name='size of the policy shock')
    sd_target $\sigma_{T}$        (long_name='size of the shock to the target')
    sd_neutral $\sigma_{N}$       (long_name='size of the shock to the neutral rate');

beta = 0.99;
kappa = 0.02;
sigma = 0.05;
omega_pi = 0.5;
omega_x = 0.3;
rho_pi = -0.2;
rho_x = 0.2;
rho_i = 0.5;
lambda_x = 0.25;
lambda_i = 2;
sd_pi = 0.4;
sd_x = 0.3;
sd_i = 0.5;
sd_target = 0.05;
sd_neutral = 0.1;

model(linear);
[name='Phillips curve']
pi = omega_pi*pi(+1) + (1 - omega_pi)*pi(-1) + kappa*x + z_pi;
[name='demand']
x = omega_x*x(+1) + (1 - omega_x)*x(-1) - sigma*(i - pi(+1) - neutral) + z_x;
u = i - i(-1) - z_i;
z_pi = rho_pi*z_pi(-1) + sd_pi*e_pi;
z_x = rho_x*z_x(-1) + sd_x*e_x;
z_i = rho_i*z_i(-1) + sd_i*e_i;
target = 0.995*target(-1) + sd_target*e_target;
neutral = 0.995*neutral(-1) + sd_neutral*e_neutral;
end;

shocks;
var e_pi = 1;
var e_x = 1;
var e_i = 1;
var e_target = 1;
var e_neutral = 1;
end;

planner_objective (pi - target)^2 + lambda_x*x^2 + lambda_i*u^2;
ramsey_model(instruments=(i), planner_discount=beta);

varobs pi x i;

// The next line makes the bounds below limit the search alone, so that intervals may pass them.
// ramsey-est: bounds = search
// name, start, lower bound, upper bound, prior, mean, standard deviation[, support]
estimated_params;
kappa,    0.02,    1e-6, 2, gamma_pdf, 0.1, 0.09;
sigma,    0.05,    1e-6, 5, gamma_pdf, 0.3, 0.28;
omega_pi, 0.5,     0.001, 0.999, beta_pdf, 0.5, 0.2;
omega_x,  0.3,     0.001, 0.999, beta_pdf, 0.5, 0.2;
rho_pi,   -0.2,    -0.999, 0.999, beta_pdf, 0.3, 0.4, -1, 1;
rho_x,    0.2,     -0.999, 0.999, beta_pdf, 0.3, 0.4, -1, 1;
rho_i,    0.5,     -0.999, 0.999, beta_pdf, 0.3, 0.4, -1, 1;
lambda_x, 0.25,    0, 1000, gamma_pdf, 0.5, 0.45;
lambda_i, 2,       1e-6, 1e4, gamma_pdf, 2, 1.8;
sd_pi,    0.4,     1e-3, 10, gamma_pdf, 0.6, 0.4;
sd_x,     0.3,     1e-3, 10, gamma_pdf, 0.6, 0.4;
sd_i,     0.5,     1e-3, 10, gamma_pdf, 0.6, 0.4;
sd_target, 0.05, 1e-3, 5, gamma_pdf, 0.1, 0.08;
sd_neutral, 0.1, 1e-3, 5, gamma_pdf, 0.2, 0.15;
end;
