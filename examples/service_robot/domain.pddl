; A robot brings trays to the rooms of a care home.
(define (domain service-robot)
  (:requirements :strips :typing :negative-preconditions)
  (:types robot room tray)
  (:constants kitchen - room)
  (:predicates (robot-in ?r - robot ?x - room) (adjoins ?x ?y - room)
               (door-open ?x - room) (sealed ?x - room)
               (tray-in ?t - tray ?x - room) (carries ?r - robot ?t - tray)
               (loaded ?r - robot) (disinfected ?r - robot) (isolation ?x - room))
  (:action move
    :parameters (?r - robot ?from ?to - room)
    :precondition (and (robot-in ?r ?from) (adjoins ?from ?to)
                       (not (sealed ?from)) (not (sealed ?to)))
    :effect (and (not (robot-in ?r ?from)) (robot-in ?r ?to)))
  (:action open-door
    :parameters (?r - robot ?here ?x - room)
    :precondition (and (robot-in ?r ?here) (adjoins ?here ?x) (sealed ?x))
    :effect (and (not (sealed ?x)) (door-open ?x)))
  (:action close-door
    :parameters (?r - robot ?here ?x - room)
    :precondition (and (robot-in ?r ?here) (adjoins ?here ?x) (door-open ?x))
    :effect (and (sealed ?x) (not (door-open ?x))))
  (:action disinfect
    :parameters (?r - robot)
    :precondition (robot-in ?r kitchen)
    :effect (disinfected ?r))
  (:action pick-up
    :parameters (?r - robot ?t - tray ?x - room)
    :precondition (and (robot-in ?r ?x) (tray-in ?t ?x) (not (loaded ?r)))
    :effect (and (not (tray-in ?t ?x)) (carries ?r ?t) (loaded ?r)))
  (:action put-down
    :parameters (?r - robot ?t - tray ?x - room)
    :precondition (and (robot-in ?r ?x) (carries ?r ?t))
    :effect (and (tray-in ?t ?x) (not (carries ?r ?t)) (not (loaded ?r)))))
