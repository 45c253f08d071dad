; A drone whose battery drains as it flies, and charges while it stands on a pad.
(define (domain drone)
  (:requirements :typing :negative-preconditions :durative-actions :fluents :time)
  (:types site)
  (:predicates (at ?s - site) (has-pad ?s - site) (inspected ?s - site) (plugged-in))
  (:functions (battery) (flight-time ?from ?to - site))

  (:durative-action fly
    :parameters (?from ?to - site)
    :duration (= ?duration (flight-time ?from ?to))
    :condition (and (at start (at ?from))
                    (at start (not (plugged-in)))
                    (over all (> (battery) 0)))
    :effect (and (at start (not (at ?from)))
                 (decrease (battery) (* #t 2))
                 (at end (at ?to))))

  (:action inspect
    :parameters (?s - site)
    :precondition (at ?s)
    :effect (inspected ?s))

  (:action plug-in
    :parameters (?s - site)
    :precondition (and (at ?s) (has-pad ?s))
    :effect (plugged-in))

  (:action unplug
    :precondition (plugged-in)
    :effect (not (plugged-in)))

  ; Charging slows down as the battery fills.
  (:process charging
    :precondition (plugged-in)
    :effect (increase (battery) (* #t (/ (- 100 (battery)) 10))))

  (:event charger-lets-go
    :precondition (and (plugged-in) (>= (battery) 90))
    :effect (not (plugged-in))))
