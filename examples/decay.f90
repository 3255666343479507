! u' = -u by backward Euler: the least that a Fortran program of the braid_*_f90 interface needs.
!
!   mpif90 decay.f90 $XBRAID_DIR/lib/libbraid.a -o decay && mpiexec -n 2 ./decay
module decay
  implicit none
  integer, parameter :: dp = kind(1d0)

  type application
    integer :: steps
  end type

  type vector
    real(dp) :: value
  end type
end module

! The library finds these ten subroutines by their names, so they stand outside any module.
! A vector that one of them makes or frees is a pointer. A status is only passed on.

subroutine braid_step_f90(app, ustop, fstop, has_fstop, u, status)
  use decay
  implicit none
  type(application) :: app
  type(vector) :: ustop, fstop, u
  integer :: has_fstop
  integer(8) :: status
  real(dp) :: tstart, tstop
  call braid_step_status_get_tstart_tstop_f90(status, tstart, tstop)
  u%value = u%value/(1 + (tstop - tstart))
end subroutine

subroutine braid_init_vec_f90(app, t, u)
  use decay
  implicit none
  type(application) :: app
  real(dp) :: t
  type(vector), pointer :: u
  allocate (u)
  u%value = merge(0, 1, t > 0) ! a guess, or the initial condition
end subroutine

subroutine braid_clone_f90(app, u, copy)
  use decay
  implicit none
  type(application) :: app
  type(vector) :: u
  type(vector), pointer :: copy
  allocate (copy, source=u)
end subroutine

subroutine braid_free_f90(app, u)
  use decay
  implicit none
  type(application) :: app
  type(vector), pointer :: u
  deallocate (u)
end subroutine

subroutine braid_sum_f90(app, alpha, x, beta, y)
  use decay
  implicit none
  type(application) :: app
  real(dp) :: alpha, beta
  type(vector) :: x, y
  y%value = alpha*x%value + beta*y%value
end subroutine

subroutine braid_spatialnorm_f90(app, u, norm)
  use decay
  implicit none
  type(application) :: app
  type(vector) :: u
  real(dp) :: norm
  norm = abs(u%value)
end subroutine

subroutine braid_access_f90(app, u, status)
  use decay
  implicit none
  type(application) :: app
  type(vector) :: u
  integer(8) :: status
  integer :: point
  call braid_access_status_get_tindex_f90(status, point)
  if (point == app%steps) print '(a, f8.6)', 'u(1) = ', u%value
end subroutine

subroutine braid_bufsize_f90(app, bytes, status)
  use decay
  implicit none
  type(application) :: app
  integer :: bytes
  integer(8) :: status
  bytes = storage_size(1.0_dp)/8
end subroutine

subroutine braid_bufpack_f90(app, u, buffer, status)
  use decay
  implicit none
  type(application) :: app
  type(vector) :: u
  real(dp) :: buffer
  integer(8) :: status
  buffer = u%value
end subroutine

subroutine braid_bufunpack_f90(app, buffer, u, status)
  use decay
  implicit none
  type(application) :: app
  real(dp) :: buffer
  type(vector), pointer :: u
  integer(8) :: status
  allocate (u)
  u%value = buffer
end subroutine

program main
  use mpi
  use decay
  implicit none
  type(application), target :: app = application(steps=1000)
  integer(8) :: core
  integer :: error

  call mpi_init(error)
  call braid_init_f90(mpi_comm_world, mpi_comm_world, 0d0, 1d0, app%steps, app, core)
  call braid_set_cfactor_f90(core, -1, 4)
  call braid_set_abs_tol_f90(core, 1d-10)
  call braid_set_print_level_f90(core, 1)
  call braid_drive_f90(core)
  call braid_destroy_f90(core)
  call mpi_finalize(error)
end program
